// What follows from a sequence's ids alone, worked out once for each sequence.
import { LRUCache } from 'lru-cache';
import { MAX_OPERATORS } from '../../chain/limits.js';
import { quote, Refusal } from '../../chain/refusal.js';
import type { InputDeclaration } from './api.js';
import { type Catalogue, isNumerical, TIME_BASE } from './catalogue.js';
import { type Declaration, unitOf } from './declaration.js';
import { MAX_CACHED_SEQUENCES } from './limits.js';
import type { Task } from './types.js';

export interface Read {
  name: string;
  input: InputDeclaration;
  /** The latest earlier step whose result has this name. */
  from: Step | undefined;
}

export interface Step {
  index: number;
  operator: Declaration;
  reads: Read[];
}

export interface Plan {
  /** Frozen, because every task of this sequence shares it. */
  operators: Task['operators'];
  steps: Step[];
  /** The first declaration of each input, in the order of the record. */
  inputs: Map<string, InputDeclaration>;
  /** Every name and alias, with the name that it stands for. */
  spellings: Map<string, string>;
  /** Why no inputs can satisfy these operators together. */
  conflict: string | undefined;
  closedForm: boolean;
  numerical: boolean;
}

export function badInput(field: string, cause: string): Refusal {
  return new Refusal('bad_input', `${field}: ${cause}`);
}

/** How a value is meant. Two operators can share a name only if they agree on this. */
export function measureOf(input: InputDeclaration): string {
  if (input.kind === 'text') return 'as text';
  const unit = unitOf(input);
  return `${input.kind === 'list' ? 'as a list ' : ''}${unit ? `in ${unit}` : 'without a unit'}`;
}

function planOf(operators: Declaration[]): Plan {
  const ids = [TIME_BASE, ...operators].map(({ id, domain }) => Object.freeze({ id, domain }));
  const plan: Plan = {
    operators: Object.freeze(ids) as Task['operators'],
    steps: [],
    inputs: new Map(),
    spellings: new Map(),
    conflict: undefined,
    closedForm: operators.every((operator) => 'formula' in operator),
    numerical: operators.some(isNumerical),
  };
  for (const [index, operator] of operators.entries()) {
    const reads = Object.entries(operator.inputs).map(([name, input]): Read => {
      const first = plan.inputs.get(name) ?? input;
      plan.inputs.set(name, first);
      if (measureOf(first) !== measureOf(input)) {
        const other = operators.find((each) => each.inputs[name] === first)?.id;
        plan.conflict ??= `${name}: ${other} reads it ${measureOf(first)}, but ${operator.id} ${measureOf(input)}`;
      }
      for (const spelling of [name, ...(input.aliases ?? [])]) {
        const meant = plan.spellings.get(spelling) ?? name;
        if (meant !== name) plan.conflict ??= `${spelling}: stands for both ${meant} and ${name}`;
        plan.spellings.set(spelling, name);
      }
      return { name, input, from: plan.steps.findLast((step) => step.operator.result.name === name) };
    });
    plan.steps.push({ index, operator, reads });
  }
  return plan;
}

function lookUp(catalogue: Catalogue, ids: string[]): Declaration[] {
  const named = ids.filter((id) => id.toUpperCase() !== TIME_BASE.id);
  if (ids.length - named.length > 1) throw badInput('operators', 'KO42 is given more than once');
  if (named.length === 0) throw badInput('operators', 'needs at least one operator besides KO42');
  if (named.length >= MAX_OPERATORS) throw tooMany();
  return named.map((id) => {
    const operator = catalogue.get(id.toUpperCase());
    if (!operator) throw badInput('operators', `${quote(id)} is not an operator; /api/operators lists them`);
    return operator;
  });
}

function tooMany(): Refusal {
  return badInput('operators', `at most ${MAX_OPERATORS} are allowed, with KO42 counted`);
}

export function createPlanner(catalogue: Catalogue): (ids: string[]) => Plan {
  const plans = new LRUCache<string, Plan>({ max: MAX_CACHED_SEQUENCES });
  return (ids) => {
    if (!Array.isArray(ids)) throw badInput('operators', 'must be a list of ids');
    if (ids.length > MAX_OPERATORS) throw tooMany();
    // The count keeps an id that holds the separator from passing for two.
    let key = String(ids.length);
    for (const id of ids) {
      if (typeof id !== 'string') throw badInput('operators', 'must be a list of ids');
      key += ` ${id}`;
    }
    let plan = plans.get(key);
    if (!plan) {
      plan = planOf(lookUp(catalogue, ids));
      plans.set(key, plan);
    }
    return plan;
  };
}
