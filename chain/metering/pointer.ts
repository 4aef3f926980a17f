// JSON pointers (RFC 6901), and the tree of places that a set of them names.

/** The names on the way to a value. */
export type Pointer = string[];

/** As a name in an array, this stands for each item in turn, so the value that remains is the last item's. */
export const EACH_ITEM = '-';

export interface Place {
  below: Map<string, Place>;
  /** The indexes of the pointers that end here. */
  ends: number[];
}

export function isPointer(text: string): boolean {
  return text.startsWith('/') && !/~(?![01])/.test(text);
}

export function parsePointer(text: string): Pointer {
  return text
    .split('/')
    .slice(1)
    .map((name) => name.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Undefined if the document has nothing there. */
export function valueAt(document: unknown, pointer: Pointer): unknown {
  let value = document;
  for (const name of pointer) {
    const mayHave = Array.isArray(value) ? name !== 'length' : isObject(value);
    if (!mayHave || !Object.hasOwn(value as object, name)) return undefined;
    value = (value as Record<string, unknown>)[name];
  }
  return value;
}

function withValue(target: unknown, [name, ...rest]: string[], value: unknown): unknown {
  if (name === undefined) return target ?? value;
  if (target !== undefined && !isObject(target)) return target;
  return { ...target, [name]: withValue(target?.[name], rest, value) };
}

/** A copy of the document that has each of these values, by its pointer, wherever it had none. */
export function withValues(document: unknown, values: Record<string, unknown>): unknown {
  return Object.entries(values).reduce(
    (json, [pointer, value]) => withValue(json, parsePointer(pointer), value),
    document,
  );
}

export function isIndex(name: string): boolean {
  return name === EACH_ITEM || /^\d+$/.test(name);
}

function add(place: Place, [name, ...rest]: Pointer, index: number): void {
  if (name === undefined) {
    place.ends.push(index);
    return;
  }
  const each = isIndex(name) ? place.below.get(EACH_ITEM) : undefined;
  if (!place.below.has(name)) place.below.set(name, each ? structuredClone(each) : { below: new Map(), ends: [] });
  for (const [other, below] of place.below) {
    if (other === name || (name === EACH_ITEM && isIndex(other))) add(below, rest, index);
  }
}

export function placesOf(pointers: Pointer[]): Place {
  const root: Place = { below: new Map(), ends: [] };
  for (const [index, pointer] of pointers.entries()) add(root, pointer, index);
  return root;
}
