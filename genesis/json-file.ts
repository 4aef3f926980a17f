// Reads JSON files as people save them: any Unicode encoding, comments, trailing commas. Errors give the place.
import { findNodeAtLocation, type JSONPath, parseTree, printParseErrorCode, visit } from 'jsonc-parser';
import { quote, Refusal } from '../chain/refusal.js';

const MAX_DEPTH = 32;
const LENIENT = { allowTrailingComma: true };

/** A number as it was written, since a float cannot hold every amount. */
export class NumberText {
  constructor(readonly text: string) {}
}

function placeAt(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** The place of the value at `path`, or of the nearest value around it that the text has. */
export function placeOf(text: string, path: JSONPath): string {
  const root = parseTree(text, [], LENIENT);
  for (let length = path.length; root && length > 0; length--) {
    const node = findNodeAtLocation(root, path.slice(0, length));
    if (node) return placeAt(text, (node.parent?.type === 'property' ? node.parent : node).offset);
  }
  return placeAt(text, root?.offset ?? 0);
}

/** JSON starts with an ASCII character, so the zero byte beside it shows UTF-16 even with no byte-order mark. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new Refusal('bad_input', 'is not UTF-8 or UTF-16 text; save it as UTF-8');
  }
  if (first === 0 || (first === 0xfe && second === 0xff)) return 'utf-16be';
  return second === 0 || (first === 0xff && second === 0xfe) ? 'utf-16le' : 'utf-8';
}

export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    const place = placeAt(text, text.indexOf('\ufffd'));
    throw new Refusal('bad_input', `${place}: is not ${encoding.toUpperCase()} text; save the file as UTF-8`);
  }
}

export function parseJson(text: string, numbers: 'float' | 'as written' = 'float'): unknown {
  const top: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [top];
  let name = '';
  const refuse = (offset: number, cause: string): never => {
    throw new Refusal('bad_input', `${placeAt(text, offset)}: ${cause}`);
  };
  const add = (value: unknown): void => {
    const parent = open.at(-1) ?? top;
    if (Array.isArray(parent)) parent.push(value);
    else if (name === '__proto__') Object.defineProperty(parent, name, { value, enumerable: true });
    else parent[name] = value;
  };
  const begin = (container: unknown[] | Record<string, unknown>, offset: number): void => {
    add(container);
    if (open.push(container) > MAX_DEPTH) refuse(offset, `is nested more than ${MAX_DEPTH} deep`);
  };
  visit(
    text,
    {
      onObjectBegin: (offset) => begin({}, offset),
      onArrayBegin: (offset) => begin([], offset),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty(property, offset) {
        if (Object.hasOwn(open.at(-1) ?? top, property)) refuse(offset, `the key ${quote(property)} is given twice`);
        name = property;
      },
      onLiteralValue(value, offset, length) {
        const keepsText = typeof value === 'number' && numbers === 'as written';
        add(keepsText ? new NumberText(text.slice(offset, offset + length)) : value);
      },
      onError(code, offset, length) {
        const cause = printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&');
        const found = length > 0 ? quote(text.slice(offset, offset + length)) : 'the end of the file';
        refuse(offset, `is not JSON: ${cause.toLowerCase()} at ${found}`);
      },
    },
    LENIENT,
  );
  return top[0];
}
