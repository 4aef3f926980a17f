import type { InputDeclaration, InputDeclarations, Operator, TextInput, Values } from './api.js';
import type { Real } from './real.js';

/** A built-in operator that is quick enough for the main thread, and whose derivatives are exact. */
export interface ClosedForm<Inputs extends InputDeclarations = InputDeclarations>
  extends Omit<Operator<Inputs>, 'compute' | 'numerical'> {
  formula(inputs: Values<NoInfer<Inputs>, Real>): Real;
}

export type Declaration = ClosedForm | Operator;
export type NumericInput = Exclude<InputDeclaration, TextInput>;

export function closedForm<const Inputs extends InputDeclarations>(operator: ClosedForm<Inputs>): ClosedForm {
  return operator as unknown as ClosedForm;
}

export function unitOf(input: InputDeclaration): string {
  return input.kind === 'text' ? '' : (input.unit ?? '');
}

export function defaultOf(input: InputDeclaration): number | undefined {
  return 'default' in input ? input.default : undefined;
}

export function inRange(input: NumericInput, value: number): boolean {
  const { min = -Infinity, max = Infinity, above = -Infinity, below = Infinity, multipleOf } = input;
  return value >= min && value <= max && value > above && value < below && (!multipleOf || value % multipleOf === 0);
}

const NAMED_NUMBERS = new Map([
  [Math.PI, 'π'],
  [-Math.PI, '−π'],
  [Math.PI / 2, 'π/2'],
]);

export function numberText(value: number): string {
  return NAMED_NUMBERS.get(value) ?? String(value);
}

/** Completes "must be …". Empty when any number will do. */
export function rangeText(input: NumericInput): string {
  const bounds = { '≥': input.min, '>': input.above, '≤': input.max, '<': input.below };
  const limits = Object.entries(bounds).flatMap(([sign, at]) => (at === undefined ? [] : `${sign} ${numberText(at)}`));
  const steps = input.multipleOf === 1 ? 'a whole number' : 'a multiple of 0.5';
  return `${input.multipleOf ? steps : ''} ${limits.join(' and ')}`.trim();
}
