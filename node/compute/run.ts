// One pass through a sequence. The main thread makes it to check a request, and a worker makes it to solve one.
import type { InputDeclarations, Rule, Values } from './api.js';
import { FIRST_FREE_SOURCE } from './constants.js';
import { defaultOf, inRange, type NumericInput, rangeText } from './declaration.js';
import { badInput, measureOf, type Plan, type Read, type Step } from './plan.js';
import { centre, measured, nonzero, type Real, uncertaintyOf } from './real.js';
import type { Input, Outcome, Quantity, Result } from './types.js';

export type Reals = Values<InputDeclarations, Real>;
export type Centres = Values<InputDeclarations>;

export interface Run {
  given: Map<string, Reals[string]>;
  /** By step. Before the charge, what needs a worker is missing. */
  values: (Real | undefined)[];
  results: Result[];
  nextSource: number;
}

export function startRun(inputs: Record<string, Input>): Run {
  const run: Run = { given: new Map(), values: [], results: [], nextSource: FIRST_FREE_SOURCE };
  const real = (x: Quantity): Real => (typeof x === 'number' ? x : measured(x.value, x.uncertainty, run.nextSource++));
  for (const name in inputs) {
    const input = inputs[name] as Input;
    run.given.set(name, typeof input === 'string' ? input : Array.isArray(input) ? input.map(real) : real(input));
  }
  return run;
}

export function centresOf(reals: Reals): Centres {
  const centres: Centres = {};
  for (const name in reals) {
    const real = reals[name] as Reals[string];
    centres[name] = typeof real === 'string' ? real : Array.isArray(real) ? real.map(centre) : centre(real);
  }
  return centres;
}

/** What is wrong with a number, if anything. */
function faultOf(input: NumericInput, real: Real, id: string): string | undefined {
  if (!inRange(input, centre(real))) return `must be ${rangeText(input)} for ${id}, not ${centre(real)}`;
  if ((input.exact || input.multipleOf) && uncertaintyOf(real) > 0) return `must have no uncertainty for ${id}`;
  return undefined;
}

/** The request's input comes first, then an earlier result, then the default. Undefined until a worker finds it. */
function take(run: Run, { name, input, from }: Read, id: string): Reals[string] | undefined {
  let value = run.given.get(name);
  let origin = '';
  if (value === undefined && from) {
    origin = ` (it comes from ${from.operator.id})`;
    const gives = measureOf(from.operator.result);
    const reads = measureOf(input);
    if (gives !== reads) throw badInput(`inputs.${name}`, `${id} reads it ${reads}, but it is ${gives}${origin}`);
    value = run.values[from.index];
    if (value === undefined) return undefined;
  }
  value ??= defaultOf(input);
  if (value === undefined) throw badInput(`inputs.${name}`, `is missing; ${id} reads it ${measureOf(input)}`);
  if (typeof value === 'string' || input.kind === 'text') return value;

  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) {
      const fault = faultOf(input, item, id);
      if (fault) throw badInput(`inputs.${name}[${index}]`, fault);
    }
  } else {
    const fault = faultOf(input, value, id);
    if (fault) throw badInput(`inputs.${name}`, fault + origin);
  }
  return value;
}

/** A module's rule that throws on an input has not accepted it. */
export function holds(rule: Rule, centres: Centres): boolean {
  try {
    return Boolean(rule.holds(centres));
  } catch {
    return false;
  }
}

/** A rule that looks at an input which is not known yet has to wait for the worker. */
function holdsSoFar(rule: Rule, centres: Centres, unknown: string[]): boolean {
  let waits = false;
  const get = (): number => {
    waits = true;
    return Number.NaN;
  };
  for (const name of unknown) Object.defineProperty(centres, name, { get, enumerable: true, configurable: true });
  return holds(rule, centres) || waits;
}

/** Checks all that is known of a step's inputs, and returns them if that is all of them. */
export function gather(run: Run, { operator, reads }: Step): Reals | undefined {
  const reals: Reals = {};
  const unknown: string[] = [];
  for (const read of reads) {
    const value = take(run, read, operator.id);
    if (value === undefined) unknown.push(read.name);
    else reals[read.name] = value;
  }
  const broken = operator.rules?.find((rule) => !holdsSoFar(rule, centresOf(reals), unknown));
  if (broken) throw badInput(`inputs.${broken.input}`, `must be ${broken.mustBe} for ${operator.id}`);
  return unknown.length === 0 ? reals : undefined;
}

export function record(run: Run, { index, operator, reads }: Step, real: Real): void {
  const value = centre(real) === 0 ? 0 : nonzero(centre(real));
  const uncertainty = uncertaintyOf(real);
  if (Number.isNaN(value) || !Number.isFinite(uncertainty)) {
    const names = reads.map((read) => read.name).join(', ');
    throw badInput('inputs', `with this ${names}, ${operator.id} overflows or underflows a 64-bit float`);
  }
  const { name, unit = '' } = operator.result;
  run.values[index] = real;
  run.results.push({ operator_id: operator.id, name, value, unit, uncertainty });
}

export function outcomeOf({ results }: Run): Outcome {
  let precision = 0;
  for (const { value, uncertainty } of results) {
    if (uncertainty > 0) precision = Math.max(precision, uncertainty / Math.abs(value));
  }
  return { ok: true, results, precision };
}

/** Runs every closed form that it can, so that whatever can be refused is refused before the charge. */
export function rehearse(plan: Plan, inputs: Record<string, Input>): Outcome | undefined {
  const run = startRun(inputs);
  for (const step of plan.steps) {
    const reals = gather(run, step);
    if (reals && 'formula' in step.operator) record(run, step, step.operator.formula(reals));
  }
  return plan.closedForm ? outcomeOf(run) : undefined;
}
