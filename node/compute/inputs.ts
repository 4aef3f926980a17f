// Turns a request's inputs into their recorded form. Ranges are each operator's own, and are checked as it runs.
import { quote } from '../../chain/refusal.js';
import type { InputDeclaration } from './api.js';
import { MAX_INPUT_BYTES, MAX_LIST_ITEMS, MAX_NUMERAL_LENGTH } from './limits.js';
import { badInput, type Plan } from './plan.js';
import type { Input, Quantity } from './types.js';

const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Never looks inside a list or an object, which may be nested without limit. */
function shown(value: unknown): string {
  if (typeof value === 'string') return quote(value.slice(0, 100));
  if (Array.isArray(value)) return 'a list';
  return isRecord(value) ? 'an object' : String(value);
}

function readNumber(given: unknown, field: string): number {
  // Adding 0 turns -0 into 0.
  if (Number.isFinite(given)) return (given as number) + 0;
  const digits = typeof given === 'string' && given.length <= MAX_NUMERAL_LENGTH && NUMERAL.exec(given)?.[1];
  if (!digits) throw badInput(field, `must be a finite decimal number, not ${shown(given)}`);
  const value = Number(given);
  if (!Number.isFinite(value) || (value === 0 && Number(digits) !== 0)) {
    throw badInput(field, `${shown(given)} is outside the range of a 64-bit float`);
  }
  return value + 0;
}

function readQuantity(given: unknown, field: string): Quantity {
  if (!isRecord(given)) return readNumber(given, field);
  const stray = Object.keys(given).find((key) => key !== 'value' && key !== 'uncertainty');
  if (stray !== undefined) throw badInput(field, `takes value and uncertainty, not ${shown(stray)}`);
  const value = readNumber(given.value, `${field}.value`);
  const uncertainty = given.uncertainty === undefined ? 0 : readNumber(given.uncertainty, `${field}.uncertainty`);
  if (uncertainty < 0) throw badInput(`${field}.uncertainty`, `must be ≥ 0, not ${uncertainty}`);
  return uncertainty === 0 ? value : { value, uncertainty };
}

function readInput(given: unknown, { kind }: InputDeclaration, field: string): Input {
  if (kind === 'text') {
    if (typeof given !== 'string') throw badInput(field, `must be text, not ${shown(given)}`);
    if (given.length > MAX_INPUT_BYTES) throw tooLarge(field);
    if (!given.isWellFormed()) throw badInput(field, 'must be well-formed Unicode, but holds a lone surrogate');
    return given;
  }
  if (kind !== 'list') return readQuantity(given, field);
  if (!Array.isArray(given) || given.length === 0 || given.length > MAX_LIST_ITEMS) {
    throw badInput(field, `must be a list of 1 to ${MAX_LIST_ITEMS} numbers`);
  }
  return Array.from(given, (item, index) => readQuantity(item, `${field}[${index}]`));
}

function tooLarge(field: string): Error {
  return badInput(field, `all inputs together may take at most ${MAX_INPUT_BYTES} bytes as JSON`);
}

export function readInputs(plan: Plan, given: unknown): Record<string, Input> {
  if (plan.conflict) throw badInput(`inputs.${plan.conflict}`, 'run them in separate computes');
  if (!isRecord(given)) throw badInput('inputs', `must be an object, not ${shown(given)}`);

  const spelt = new Map<string, string>();
  for (const spelling of Object.keys(given)) {
    const name = plan.spellings.get(spelling);
    if (name === undefined) {
      const field = /^\w{1,32}$/.test(spelling) ? `inputs.${spelling}` : `inputs[${shown(spelling)}]`;
      throw badInput(field, `no operator here reads it; they read ${[...plan.inputs.keys()].join(', ') || 'nothing'}`);
    }
    if (spelt.has(name)) throw badInput(`inputs.${name}`, `is given twice, as ${spelt.get(name)} and as ${spelling}`);
    spelt.set(name, spelling);
  }

  const inputs: Record<string, Input> = {};
  // The closed forms have too few scalar inputs to reach the limit, which spares the common request the measuring.
  let mayBeLarge = !plan.closedForm;
  for (const [name, input] of plan.inputs) {
    const spelling = spelt.get(name);
    if (spelling === undefined) continue;
    inputs[name] = readInput(given[spelling], input, `inputs.${spelling}`);
    mayBeLarge ||= input.kind === 'list';
  }
  if (mayBeLarge && Buffer.byteLength(JSON.stringify(inputs)) > MAX_INPUT_BYTES) throw tooLarge('inputs');
  return inputs;
}
