// A meter is one quantity that a service bills by. These are its definition, as a services file and the chain state
// it, and the usage that follows from what the meters read.
import { formatAmount } from '../amount.js';
import { METER_PATTERN, scaledQuantity, type Usage } from '../call.js';
import { jcs } from '../jcs.js';
import { MAX_METERS } from '../limits.js';
import { quote, Refusal } from '../refusal.js';
import { isPointer, type Pointer, parsePointer } from './pointer.js';

export const COUNTED_METERS = ['request_bytes', 'reply_bytes', 'seconds'] as const;
export type Counted = (typeof COUNTED_METERS)[number];

/** The latest value in the reply at any of the pointers, or else the default, less other meters, and at least 0. */
export interface Formula {
  from: string[];
  default?: number | undefined;
  minus?: string[] | undefined;
}

/** A formula, one JSON pointer, `header:name`, or one of `COUNTED_METERS`. */
export type Source = string | Formula;

export type Meter = { name: string; source: Source } & (
  | { from: 'json'; pointers: Pointer[]; fallback: number | undefined; minus: string[] }
  | { from: 'header'; header: string }
  | { from: 'node'; counted: Counted }
);

/** What a call gave its meters to read. */
export interface Measured {
  /** The latest value in the reply's JSON, by the meter's name. */
  readings: Map<string, unknown>;
  headers: Record<string, string | string[] | undefined>;
  counted: Partial<Record<Counted, number>>;
}

/** The largest float with the 18 digits that the chain takes. */
const MAX_QUANTITY = 10 ** 18 - 128;
const MAX_DECIMALS = 18;
const NUMERAL = /^-?\d{1,40}(\.\d{1,40})?(e[+-]?\d{1,3})?$/i;

function meterOf(name: string, source: Source): Meter {
  if (typeof source !== 'string' || isPointer(source)) {
    const { from, default: fallback, minus = [] }: Formula = typeof source === 'string' ? { from: [source] } : source;
    return { name, source, from: 'json', pointers: from.map(parsePointer), fallback, minus };
  }
  if (!source.startsWith('header:')) return { name, source, from: 'node', counted: source as Counted };
  return { name, source, from: 'header', header: source.slice('header:'.length).trim().toLowerCase() };
}

/** In order of their names, as a price's rates are. */
export function metersOf(sources: Record<string, Source>): Meter[] {
  return Object.keys(sources)
    .sort()
    .map((name) => meterOf(name, sources[name] as Source));
}

/** The first meter whose `minus` names no meter, or leads round in a circle. */
export function unresolved(meters: Meter[]): Meter | undefined {
  const known = new Set<string>();
  const isReady = (meter: Meter): boolean => meter.from !== 'json' || meter.minus.every((name) => known.has(name));
  for (const _round of meters) for (const meter of meters) if (isReady(meter)) known.add(meter.name);
  return meters.find(({ name }) => !known.has(name));
}

/** The definitions as the chain has them: the canonical JSON of each meter's source, by its name. */
export function metersText(meters: Meter[]): string {
  return jcs(Object.fromEntries(meters.map(({ name, source }) => [name, source])));
}

function isSource(source: unknown): boolean {
  if (typeof source === 'string') {
    return isPointer(source) || source.startsWith('header:') || COUNTED_METERS.includes(source as Counted);
  }
  const { from, default: fallback = 0, minus = [], ...others } = (source ?? {}) as Record<string, unknown>;
  const hasPointers = Array.isArray(from) && from.every((each) => typeof each === 'string' && isPointer(each));
  return hasPointers && typeof fallback === 'number' && Array.isArray(minus) && Object.keys(others).length === 0;
}

/** Reads what `metersText` wrote. The rules take any text as definitions, so a verifier may be given anything. */
export function parseMeters(text: string): Meter[] | Refusal {
  const refusal = new Refusal('bad_input', `${quote(text)} does not define meters`);
  try {
    const sources = JSON.parse(text);
    const isValid = Object.entries(sources).every(([name, source]) => METER_PATTERN.test(name) && isSource(source));
    if (!isValid || Object.keys(sources).length > MAX_METERS) return refusal;
    const meters = metersOf(sources);
    return unresolved(meters) || metersText(meters) !== text ? refusal : meters;
  } catch {
    return refusal;
  }
}

/** The shortest decimal text that reads back as this number, within the digits that the chain takes. */
export function quantityOf(value: number): string {
  const text = String(Math.min(value, MAX_QUANTITY));
  const isPlain = !text.includes('e') && (text.split('.')[1]?.length ?? 0) <= MAX_DECIMALS;
  return isPlain ? text : value.toFixed(MAX_DECIMALS).replace(/\.?0+$/, '');
}

function readingOf(meter: Meter, { readings, headers, counted }: Measured): unknown {
  if (meter.from === 'json') return readings.get(meter.name) ?? meter.fallback;
  if (meter.from === 'node') return counted[meter.counted];
  const header = headers[meter.header];
  return typeof header === 'string' && NUMERAL.test(header) ? Number(header) : header;
}

/** A meter that could not be read. */
export interface Unread {
  meter: string;
  problem: 'is missing' | 'is negative' | 'is no number';
}

/**
 * Each meter's quantity, or why it has none, by its name. A meter that subtracts an unread one has that one's problem.
 * A verifier has no headers and no seconds, and compares the rest.
 */
export function quantitiesOf(meters: Meter[], measured: Measured): Map<string, string | Unread> {
  const quantities = new Map<string, string | Unread>();
  const count = (meter: Meter): string | Unread => {
    const value = readingOf(meter, measured);
    if (value === undefined) return { meter: meter.name, problem: 'is missing' };
    if (typeof value !== 'number') return { meter: meter.name, problem: 'is no number' };
    if (value < 0) return { meter: meter.name, problem: 'is negative' };
    let quantity = quantityOf(value);
    for (const name of meter.from === 'json' ? meter.minus : []) {
      const other = countOnce(meters.find((each) => each.name === name) as Meter);
      if (typeof other !== 'string') return other;
      const rest = scaledQuantity(quantity) - scaledQuantity(other);
      quantity = rest > 0n ? formatAmount(rest) : '0';
    }
    return quantity;
  };
  const countOnce = (meter: Meter): string | Unread => {
    if (!quantities.has(meter.name)) quantities.set(meter.name, count(meter));
    return quantities.get(meter.name) as string | Unread;
  };
  return new Map(meters.map((meter) => [meter.name, countOnce(meter)]));
}

/** The usage, or the first meter that could not be read. */
export function usageOf(meters: Meter[], measured: Measured): NonNullable<Usage> | Unread {
  const usage: Usage = [];
  for (const [meter, quantity] of quantitiesOf(meters, measured)) {
    if (typeof quantity !== 'string') return quantity;
    usage.push({ meter, quantity });
  }
  return usage;
}
