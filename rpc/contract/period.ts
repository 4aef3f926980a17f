// The params `from` and `to`, which limit a list or a report to a period. A date stands for that whole day in UTC.
import { z } from 'zod';
import { MAX_TIME_MS } from '../../chain/limits.js';
import { Refusal } from '../../chain/refusal.js';
import { DAY_MS } from '../../chain/time.js';
import { LEAST_MS } from './params.js';

const EXPECTED = 'must be a date such as 2026-01-31, an ISO 8601 time with its zone, or Unix milliseconds';

/** In a query string a number is text, and a + that nobody escaped has become a space. */
function fromQuery(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return /^\d{1,16}$/.test(value) ? Number(value) : value.replace(/ (?=\d\d:\d\d$)/, '+');
}

/** `dateOffsetMs` says which end of a date's day is meant. */
function bound(dateOffsetMs: number, description: string): z.ZodType<number, string | number> {
  const spellings = z.union(
    [z.iso.datetime({ offset: true }), z.iso.date(), z.int().min(LEAST_MS, EXPECTED).max(MAX_TIME_MS, EXPECTED)],
    EXPECTED,
  );
  return z
    .preprocess(fromQuery, spellings)
    .transform((value) =>
      typeof value === 'number' ? value : Date.parse(value) + (value.includes('T') ? 0 : dateOffsetMs),
    )
    .describe(description) as never;
}

export const period = {
  from: bound(0, 'the first day, or the first moment').optional(),
  to: bound(DAY_MS, 'the last day, which is included, or the moment before which the period ends').optional(),
};

export interface Period {
  fromMs: number;
  /** Exclusive. */
  toMs: number;
}

export function periodOf({
  from = -Infinity,
  to = Infinity,
}: {
  from?: number | undefined;
  to?: number | undefined;
}): Period {
  if (to <= from) throw new Refusal('bad_input', 'to: must come after from');
  return { fromMs: from, toMs: to };
}
