// Reads JSON in one pass over its bytes, in slices of any size. It builds no tree: it checks the grammar, and notes
// where the values at the given places lie. It accepts what `JSON.parse` accepts, and leaves UTF-8 unchecked.
import { EACH_ITEM, type Place, type Pointer } from './pointer.js';

/** The longest key or value whose text is kept. */
export const MAX_TEXT_BYTES = 64 * 1024;

export type Kind = 'object' | 'array' | 'string' | 'number' | 'true' | 'false' | 'null';

/** A value at one of the places. Offsets count bytes from the start of the document. */
export interface Found {
  kind: Kind;
  start: number;
  end: number;
  /** The offset of the comma or bracket before the value and its key. */
  lead: number;
  /** The offset of the comma or bracket after the value. */
  trail: number;
  /** How many members or items come before it in its parent. */
  index: number;
  /** The number of its own members or items. */
  size: number;
  /** Kept if a pointer ends here, up to `MAX_TEXT_BYTES`. */
  text: Uint8Array | undefined;
}

export interface Listener {
  /** Hears every key, with its object's depth and place. A key that is too long to keep is undefined. */
  key(key: string | undefined, isFirst: boolean, depth: number, place: Place | undefined): void;
  /** Hears each value at which a pointer ends. */
  value(found: Found, place: Place): void;
}

/** An array or object that has not ended. */
interface Open {
  isObject: boolean;
  size: number;
  place: Place | undefined;
  found: Found | undefined;
}

enum State {
  Value,
  FirstItem,
  Key,
  FirstKey,
  Colon,
  AfterValue,
  String,
  Escape,
  Hex,
  Number,
  Word,
  Failed,
}

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const CLOSE_ARRAY = 0x5d;
const CLOSE_OBJECT = 0x7d;

function byteTable<T>(entryOf: (character: string) => T): T[] {
  return Array.from({ length: 256 }, (_, byte) => entryOf(String.fromCharCode(byte)));
}

const ENDS_TEXT = Uint8Array.from(byteTable((each) => Number(each < ' ' || each === '"' || each === '\\')));
const IS_SPACE = byteTable((each) => ' \t\r\n'.includes(each));
const IS_ESCAPE = byteTable((each) => '"\\/bfnrt'.includes(each));
const IS_HEX = byteTable((each) => /[\da-f]/i.test(each));
const OPENERS: Record<string, Kind> = { '{': 'object', '[': 'array', '"': 'string', t: 'true', f: 'false', n: 'null' };
const KIND_BY_FIRST_BYTE = byteTable((each) => (/[\d-]/.test(each) ? 'number' : OPENERS[each]));

/**
 * Whether none of four bytes is a control character, a quote or a backslash. The two XORs turn those marks into 0, and
 * a subtraction sets the top bit of a byte that was below what is subtracted. Most of a long prompt is read here.
 */
function isPlainText(four: number): boolean {
  const below = (four - 0x20202020) | ((four ^ 0x22222222) - 0x01010101) | ((four ^ 0x5c5c5c5c) - 0x01010101);
  return (below & ~four & 0x80808080) === 0;
}

const DIGITS = '0123456789';
/** The grammar of a number: from each part, the characters that lead to another. */
const NUMBER_PARTS: Record<string, Record<string, string>> = {
  start: { minus: '-', zero: '0', whole: DIGITS },
  minus: { zero: '0', whole: DIGITS },
  zero: { point: '.', e: 'eE' },
  whole: { whole: DIGITS, point: '.', e: 'eE' },
  point: { fraction: DIGITS },
  fraction: { fraction: DIGITS, e: 'eE' },
  e: { sign: '+-', exponent: DIGITS },
  sign: { exponent: DIGITS },
  exponent: { exponent: DIGITS },
};
const PART_NAMES = Object.keys(NUMBER_PARTS);
const MAY_END_NUMBER = PART_NAMES.map((part) => ['zero', 'whole', 'fraction', 'exponent'].includes(part));
/** At `256 × part + byte`: the next part, or -1. */
const NEXT_PART = Int8Array.from(
  Object.values(NUMBER_PARTS).flatMap((ways) =>
    byteTable((each) => PART_NAMES.findIndex((part) => ways[part]?.includes(each))),
  ),
);

const decoder = new TextDecoder();

/** Undefined if nothing was found, or its text was not kept. */
export function parseFound(found: Found | undefined): unknown {
  return found?.text && JSON.parse(decoder.decode(found.text));
}

export class JsonScanner {
  /** Why the bytes are not JSON. Nothing after a fault is read. */
  fault: string | undefined;
  readonly #found = new Map<Place, Found>();
  readonly #open: Open[] = [];
  #state = State.Value;
  /** The place of the value that comes next, or is being read. */
  #place: Place | undefined;
  /** The value that is being read or has just ended, if it is at a place. */
  #value: Found | undefined;
  #lead = -1;
  /** Where the key that is being read starts, or -1. */
  #keyStart = -1;
  /** How far a number, a word or a `\u` escape has come. */
  #progress = 0;
  #word = '';
  /** The current slice, the same for reading four bytes at once, and its offset. */
  #bytes!: Uint8Array;
  #words!: DataView;
  #offset = 0;
  /** Earlier slices, which reach back `MAX_TEXT_BYTES` at least. */
  #older: Uint8Array[] = [];
  #newer: Uint8Array[] = [];
  #newerBytes = 0;

  constructor(
    private readonly root: Place,
    private readonly maxDepth: number,
    private readonly listener?: Listener,
  ) {
    this.#place = root;
  }

  /** Whether the bytes so far are one whole document. */
  get isWhole(): boolean {
    return this.#state === State.AfterValue && this.#open.length === 0;
  }

  /** The scanner keeps the slice for a while, so its bytes must not change. */
  push(bytes: Uint8Array): void {
    this.#bytes = bytes;
    this.#words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at < bytes.length && this.#state !== State.Failed; ) {
      if (this.#state === State.String) at = this.#readString(bytes, at);
      else if (this.#state === State.Number) at = this.#readNumber(bytes, at);
      else this.#readByte(bytes[at] as number, at++);
    }
    this.#offset += bytes.length;
    if (this.#newerBytes >= MAX_TEXT_BYTES) {
      this.#older = this.#newer;
      this.#newer = [];
      this.#newerBytes = 0;
    }
    this.#newer.push(bytes);
    this.#newerBytes += bytes.length;
  }

  end(): void {
    if (this.#state === State.Number) this.push(Uint8Array.of(0x20));
    if (!this.isWhole) this.fault ??= 'it ends too soon';
  }

  /** What is at one of the pointers, or on the way to one. Of a repeated key the last counts, as in `JSON.parse`. */
  at(pointer: Pointer): Found | undefined {
    let place: Place | undefined = this.root;
    let found = this.#found.get(place);
    for (const name of pointer) {
      place = place?.below.get(name);
      const inner = place && this.#found.get(place);
      found = found && inner && inner.start > found.start ? inner : undefined;
    }
    return found;
  }

  #fail(at: number): void {
    this.fault ??= `byte ${this.#offset + at + 1} is unexpected`;
    this.#state = State.Failed;
  }

  #readString(bytes: Uint8Array, from: number): number {
    const { length } = bytes;
    let at = from;
    for (; ; at += 2) {
      while (at + 4 <= length && isPlainText(this.#words.getInt32(at, true))) at += 4;
      while (at < length && ENDS_TEXT[bytes[at] as number] === 0) at++;
      // A prompt has a short escape every few words.
      if (at + 1 >= length || bytes[at] !== BACKSLASH || !IS_ESCAPE[bytes[at + 1] as number]) break;
    }
    if (at === length) return at;
    if (bytes[at] === BACKSLASH) this.#state = State.Escape;
    else if (bytes[at] !== QUOTE) this.#fail(at);
    else if (this.#keyStart >= 0) this.#endKey(at + 1);
    else this.#endValue(at + 1);
    return at + 1;
  }

  #readNumber(bytes: Uint8Array, from: number): number {
    let part = this.#progress;
    let at = from;
    for (; at < bytes.length; at++) {
      const next = NEXT_PART[256 * part + (bytes[at] as number)] as number;
      if (next < 0) break;
      part = next;
    }
    if (at === bytes.length) this.#progress = part;
    else if (MAY_END_NUMBER[part]) this.#endValue(at);
    else this.#fail(at);
    return at;
  }

  #readByte(byte: number, at: number): void {
    const state = this.#state;
    if (state === State.Escape) {
      this.#progress = 0;
      if (IS_ESCAPE[byte]) this.#state = State.String;
      else if (byte === 0x75) this.#state = State.Hex;
      else this.#fail(at);
    } else if (state === State.Hex) {
      if (!IS_HEX[byte]) this.#fail(at);
      else if (++this.#progress === 4) this.#state = State.String;
    } else if (state === State.Word) {
      if (byte !== this.#word.charCodeAt(this.#progress)) this.#fail(at);
      else if (++this.#progress === this.#word.length) this.#endValue(at + 1);
    } else if (!IS_SPACE[byte]) {
      this.#readToken(byte, at);
    }
  }

  #readToken(byte: number, at: number): void {
    const state = this.#state;
    if (state === State.AfterValue) {
      this.#afterValue(byte, at);
    } else if (state === State.Colon) {
      if (byte === COLON) this.#state = State.Value;
      else this.#fail(at);
    } else if (state === State.FirstKey ? byte === CLOSE_OBJECT : state === State.FirstItem && byte === CLOSE_ARRAY) {
      this.#close(at);
    } else if (state === State.Value || state === State.FirstItem) {
      this.#startValue(byte, at);
    } else if (byte === QUOTE) {
      this.#keyStart = this.#offset + at;
      this.#state = State.String;
    } else {
      this.#fail(at);
    }
  }

  #afterValue(byte: number, at: number): void {
    const open = this.#open.at(-1);
    if (this.#value) this.#value.trail = this.#offset + at;
    if (open && byte === COMMA) {
      this.#lead = this.#offset + at;
      this.#state = open.isObject ? State.Key : State.Value;
    } else if (open && byte === (open.isObject ? CLOSE_OBJECT : CLOSE_ARRAY)) {
      this.#close(at);
    } else {
      this.#fail(at);
    }
  }

  #startValue(byte: number, at: number): void {
    const kind = KIND_BY_FIRST_BYTE[byte];
    const parent = this.#open.at(-1);
    if (parent && !parent.isObject) {
      const below = parent.place?.below;
      this.#place = below?.get(String(parent.size)) ?? below?.get(EACH_ITEM);
    }
    const index = parent ? parent.size++ : 0;
    const lead = this.#lead;
    const start = this.#offset + at;
    this.#value = kind && this.#place && { kind, start, end: 0, lead, trail: 0, index, size: 0, text: undefined };

    if (kind === undefined) {
      this.#fail(at);
    } else if (kind === 'string') {
      this.#state = State.String;
    } else if (kind === 'number') {
      this.#progress = NEXT_PART[byte] as number;
      this.#state = State.Number;
    } else if (kind !== 'object' && kind !== 'array') {
      this.#word = kind;
      this.#progress = 1;
      this.#state = State.Word;
    } else if (this.#open.length === this.maxDepth) {
      this.fault = `it is nested more than ${this.maxDepth} deep`;
      this.#fail(at);
    } else {
      this.#open.push({ isObject: kind === 'object', size: 0, place: this.#place, found: this.#value });
      this.#lead = start;
      this.#state = kind === 'object' ? State.FirstKey : State.FirstItem;
    }
  }

  #close(at: number): void {
    const { size, place, found } = this.#open.pop() as Open;
    if (found) found.size = size;
    this.#place = place;
    this.#value = found;
    this.#endValue(at + 1);
  }

  #endValue(end: number): void {
    this.#state = State.AfterValue;
    const found = this.#value;
    const place = this.#place;
    if (!found || !place) return;
    found.end = this.#offset + end;
    this.#found.set(place, found);
    if (place.ends.length === 0) return;
    found.text = this.#text(found.start, end);
    this.listener?.value(found, place);
  }

  #endKey(end: number): void {
    const { size, place } = this.#open.at(-1) as Open;
    const key = place?.below.size || this.listener ? this.#key(end) : undefined;
    this.listener?.key(key, size === 0, this.#open.length, place);
    this.#place = key === undefined ? undefined : place?.below.get(key);
    this.#keyStart = -1;
    this.#state = State.Colon;
  }

  #key(end: number): string | undefined {
    // Most keys are short plain ASCII, for which a decoder costs more than this loop.
    const start = this.#keyStart - this.#offset;
    let key = '';
    let at = start + 1;
    for (; start >= 0 && at < end - 1 && key.length < 32; at++) {
      const byte = this.#bytes[at] as number;
      if (byte === BACKSLASH || byte > 0x7f) break;
      key += String.fromCharCode(byte);
    }
    if (start >= 0 && at === end - 1) return key;
    const text = this.#text(this.#keyStart, end);
    return text && JSON.parse(decoder.decode(text));
  }

  /** The bytes from an offset in the document to an index in the current slice. */
  #text(start: number, end: number): Uint8Array | undefined {
    let missing = this.#offset - start;
    if (missing + end > MAX_TEXT_BYTES) return undefined;
    if (missing <= 0) return this.#bytes.subarray(-missing, end);
    const text = new Uint8Array(missing + end);
    text.set(this.#bytes.subarray(0, end), missing);
    for (let back = 1; missing > 0; back++) {
      const slice = (this.#newer.at(-back) ?? this.#older.at(this.#newer.length - back)) as Uint8Array;
      const piece = slice.subarray(Math.max(0, slice.length - missing));
      missing -= piece.length;
      text.set(piece, missing);
    }
    return text;
  }
}
