import type { InputDeclaration } from './api.js';
import { type Declaration, defaultOf, rangeText, unitOf } from './declaration.js';
import { electromagnetism } from './operators/electromagnetism.js';
import { information } from './operators/information.js';
import { newtonian } from './operators/newtonian.js';
import { orbital } from './operators/orbital.js';
import { quantum } from './operators/quantum.js';
import { relativity } from './operators/relativity.js';
import { thermodynamics } from './operators/thermodynamics.js';
import type { OperatorInfo } from './types.js';

/** By id. KO42 computes nothing, so it is not in here. */
export type Catalogue = ReadonlyMap<string, Declaration>;

export const BUILT_IN = [newtonian, quantum, relativity, thermodynamics, electromagnetism, orbital, information].flat();

export const TIME_BASE: OperatorInfo = {
  id: 'KO42',
  name: 'Time base',
  domain: '',
  equation: 'stamps the Zeqond and its phase, and leaves the value alone',
  numerical: false,
  inputs: [],
  result: null,
  example: {},
};

export function catalogueWith(added: Declaration[]): Catalogue {
  return new Map([...BUILT_IN, ...added].map((operator) => [operator.id, operator]));
}

export function isNumerical(operator: Declaration): boolean {
  return 'numerical' in operator && operator.numerical === true;
}

function conditionsOn(operator: Declaration, name: string, input: InputDeclaration): string {
  const rules = (operator.rules ?? []).filter((rule) => rule.input === name).map((rule) => rule.mustBe);
  return [input.kind === 'text' ? '' : rangeText(input), ...rules].filter(Boolean).join(', ');
}

export function describe(operator: Declaration): OperatorInfo {
  const { id, name, domain, equation, result } = operator;
  return {
    id,
    name,
    domain,
    equation,
    numerical: isNumerical(operator),
    inputs: Object.entries(operator.inputs).map(([name, input]) => ({
      name,
      aliases: [...(input.aliases ?? [])],
      unit: unitOf(input),
      kind: input.kind ?? 'number',
      range: conditionsOn(operator, name, input),
      default: defaultOf(input) ?? null,
    })),
    result: { name: result.name, unit: result.unit ?? '' },
    example: structuredClone(operator.example) as OperatorInfo['example'],
  };
}
