// The kinds of param that methods share. Each is read into one spelling.
import { z } from 'zod';
import { formatAmount, parseAmount } from '../../chain/amount.js';
import { utf8 } from '../../chain/bytes.js';
import { MONTH_PATTERN, TOKEN_ID_PATTERN, ZID_PATTERN } from '../../chain/fields.js';
import { MAX_REFERENCE_BYTES, MAX_TIME_MS } from '../../chain/limits.js';
import { Refusal } from '../../chain/refusal.js';
import { MAX_IDEMPOTENCY_KEY_LENGTH, MAX_LIST_LIMIT } from './limits.js';

export const none = z.strictObject({});

/** A query string has only text, so a param that can stand in one is also read from text. */
function orText<T extends z.ZodType>(schema: T, read: (text: string) => unknown): z.ZodType<z.output<T>, z.input<T>> {
  return z.preprocess((value) => (typeof value === 'string' ? read(value) : value), schema) as never;
}

export function whole(least = 0, most = Number.MAX_SAFE_INTEGER): z.ZodType<number, number> {
  const schema = z.int(`must be a whole number from ${least} to ${most}`).min(least).max(most);
  return orText(schema, (text) => (/^\d{1,16}$/.test(text) ? Number(text) : text));
}

export const yesOrNo = orText(z.boolean(), (text) =>
  /^(true|1)$/.test(text) ? true : /^(false|0)$/.test(text) ? false : text,
);

export const commaList = orText(z.array(z.string()), (text) => text.split(',').map((item) => item.trim()));

/** Any letter case is read; the pattern is checked on the usual one, so it is left out of the published schema. */
function spelt(pattern: RegExp, respell: (text: string) => string, expected: string): z.ZodType<string, string> {
  return z
    .string()
    .overwrite(respell)
    .refine((text) => pattern.test(text), `must be ${expected}`)
    .describe(expected);
}

/** Only ASCII letters change case, so no other character can pass for one. */
export const upperCase = (text: string): string => text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
export const lowerCase = (text: string): string => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
export const tokenCase = (text: string): string => lowerCase(text).replace(/^zt-/, 'ZT-');

export function hex(bytes: number): z.ZodType<string, string> {
  return spelt(new RegExp(`^[0-9a-f]{${2 * bytes}}$`), lowerCase, `${2 * bytes} hex digits`);
}

export const zid = spelt(ZID_PATTERN, upperCase, 'a ZID: ZEQ07 and nine digits');
export const tokenId = spelt(TOKEN_ID_PATTERN, tokenCase, 'a token id: ZT-<machine>-<zeqond>-<8 hex digits>');
export const month = z.string().regex(MONTH_PATTERN, 'must be a month, such as 2026-01');

export const reference = z
  .string()
  .refine(
    (text) => text.trim() !== '' && text.isWellFormed() && utf8(text).length <= MAX_REFERENCE_BYTES,
    `must be well-formed text of 1 to ${MAX_REFERENCE_BYTES} bytes`,
  );

/** Credits, read into the shortest decimal text. */
function credits(leastZeqali: 0n | 1n): z.ZodType<string, string | number> {
  return z
    .union([z.string(), z.number()], {
      error: ({ input }) => (input === undefined ? undefined : 'must be a decimal string'),
    })
    .transform((value, context) => {
      const zeqali = parseAmount(value);
      if (typeof zeqali === 'bigint' && zeqali >= leastZeqali) return formatAmount(zeqali);
      context.addIssue({ code: 'custom', message: zeqali instanceof Refusal ? zeqali.message : 'must be more than 0' });
      return z.NEVER;
    })
    .describe('credits, as a decimal string or a safe integer');
}

export const amount = credits(1n);
export const amountOrZero = credits(0n);

/** Unix time in seconds is below this until the year 5138, and in milliseconds has been above it since 1973. */
export const LEAST_MS = 10 ** 11;
const MOMENT = 'must be an ISO 8601 date, a time with its zone, or Unix milliseconds';

export const moment = z
  .union([z.iso.datetime({ offset: true }), z.iso.date(), z.int()], MOMENT)
  .transform((value) => (typeof value === 'string' ? Date.parse(value) : value))
  .refine((timeMs) => timeMs >= LEAST_MS && timeMs <= MAX_TIME_MS, MOMENT);

export const idempotent = {
  idempotency_key: z
    .string()
    .min(1)
    .max(MAX_IDEMPOTENCY_KEY_LENGTH)
    .regex(/^[ -~]*$/, 'must be printable ASCII')
    .optional(),
};

export function limit(fallback = 50): z.ZodDefault<z.ZodType<number, number>> {
  return whole(1, MAX_LIST_LIMIT).default(fallback);
}

export const paging = { limit: limit(), before: whole().optional() };
