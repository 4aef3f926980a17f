import { Refusal } from './refusal.js';

const MAX_DEPTH = 16;

/** RFC 8785 canonical JSON. As in `JSON.stringify`, a member that is `undefined` is left out. */
export function jcs(value: unknown, depth = 0): string {
  if (typeof value === 'string' ? !value.isWellFormed() : typeof value === 'number' && !Number.isFinite(value)) {
    throw new Refusal('bad_input', 'holds a lone surrogate or a number that is not finite');
  }
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (depth === MAX_DEPTH) throw new Refusal('bad_input', `is nested more than ${MAX_DEPTH} deep`);
  if (Array.isArray(value)) return `[${value.map((item) => jcs(item, depth + 1)).join(',')}]`;
  let members = '';
  for (const name of Object.keys(value).sort()) {
    const member = (value as Record<string, unknown>)[name];
    if (member !== undefined) members += `${members && ','}${jcs(name)}:${jcs(member, depth + 1)}`;
  }
  return `{${members}}`;
}
