// What a services file may say. No message here quotes an address or a header's value, since they go to the log.
import { z } from 'zod';
import { METER_PATTERN } from '../../../chain/call.js';
import { MAX_METERS } from '../../../chain/limits.js';
import { COUNTED_METERS } from '../../../chain/metering/meters.js';
import { isObject, isPointer } from '../../../chain/metering/pointer.js';
import { plainWording } from '../../../genesis/issues.js';
import { NumberText } from '../../../genesis/json-file.js';
import { figure } from '../../../genesis/schema.js';
import { PROTOCOL_NAMES } from '../protocols/index.js';
import * as limits from './limits.js';

const HEADER_NAME = /^[A-Za-z0-9!#$%&'*+.^_`|~-]{1,64}$/;
const POINTER = 'a JSON pointer, such as "/usage/total_tokens"';

const MAX_INT32 = 2 ** 31 - 1;
/** A backend's reply may not set these: they frame the reply, are the node's own, or would act on its origin. */
const NODE_REPLY_HEADER =
  /^(zeq-|access-control-|content-security-policy|x-accel-|proxy-)|^(set-cookie2?|content-encoding|content-location|date|refresh|alt-svc|clear-site-data|strict-transport-security|service-worker-allowed|nel|report-to|www-authenticate|x-content-type-options)$/;
/** These describe one connection or the framing of a body, so only the node sets them. */
const NODE_HEADERS = [
  'connection',
  'content-length',
  'expect',
  'keep-alive',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];
/** These carry the caller's secrets, or could send the request elsewhere. */
const PRIVATE_HEADERS = ['authorization', 'proxy-authorization', 'x-api-key', 'api-key', 'cookie', 'host'];

/** The file is read with its numbers as they were written, which only amounts need. */
function withFloats(value: unknown): unknown {
  if (value instanceof NumberText) return Number(value.text);
  if (Array.isArray(value)) return value.map(withFloats);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withFloats(each)]));
}

function plain<T extends z.ZodType>(schema: T): z.ZodType<z.output<T>> {
  return z.preprocess(withFloats, schema);
}

function whole(least: number, most: number, fallback: number): z.ZodType<number> {
  return plain(z.int().min(least).max(most)).default(fallback);
}

/** An object whose keys pass `isKey`. */
function keyed<T extends z.ZodType>(
  isKey: (key: string) => boolean,
  expected: string,
  value: T,
): z.ZodType<Record<string, z.output<T>>> {
  return z.record(z.string(), value, 'must be an object').superRefine((record, context) => {
    const wrong = Object.keys(record).find((key) => !isKey(key));
    if (wrong !== undefined)
      context.addIssue({ code: 'custom', path: [wrong], message: `the key must be ${expected}` });
  });
}

const object = plain(z.custom<Record<string, unknown>>(isObject, 'must be an object'));

const seconds = plain(z.number().min(0.001).max(limits.MAX_TIMEOUT_SECONDS));

const namedSource = z
  .string()
  .refine(
    (text) =>
      isPointer(text) ||
      (text.startsWith('header:') && HEADER_NAME.test(text.slice('header:'.length).trim())) ||
      COUNTED_METERS.some((name) => name === text),
    `must be ${POINTER}; "header:NAME"; or one of ${COUNTED_METERS.join(', ')}`,
  );

const pointer = z.string().refine(isPointer, `must be ${POINTER}`);
const quantity = plain(z.number().min(0));

const formula = z.strictObject({
  from: z.array(pointer).min(1).max(16),
  default: quantity.optional(),
  minus: z.array(z.string()).max(MAX_METERS).optional(),
});

/** One schema for text and one for the rest. Unlike a union, it keeps their own messages. */
function textOr<A extends z.ZodType, B extends z.ZodType>(text: A, other: B): z.ZodType<z.output<A> | z.output<B>> {
  return z.unknown().transform((value, context) => {
    const parsed = (typeof value === 'string' ? text : other).safeParse(value, { error: plainWording });
    if (parsed.success) return parsed.data as z.output<A> | z.output<B>;
    context.issues.push(...(parsed.error.issues as typeof context.issues));
    return z.NEVER;
  });
}

const bound = textOr(
  z
    .string()
    .refine((text) => isPointer(text) || text === 'request_bytes', 'must be a number, "request_bytes" or a pointer'),
  quantity,
);

/** Writes out a rate such as 2e-7, exactly. */
function withoutExponent(value: unknown): unknown {
  const text = value instanceof NumberText ? value.text : value;
  const match = typeof text === 'string' && /^(\d+)(?:\.(\d+))?e([+-]?\d{1,2})$/i.exec(text);
  if (!match) return value;
  const [, whole = '', fraction = '', exponent] = match;
  const zeros = '0'.repeat(100);
  const digits = zeros + whole + fraction + zeros;
  const point = zeros.length + whole.length + Number(exponent);
  return `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/^0+(?=\d)|\.?0+$/g, '');
}

const rate = z.preprocess(withoutExponent, figure());
const modelName = z.string().regex(/^[!-~]{1,200}$/, 'must be 1 to 200 characters of printable ASCII, with no space');

function byMeter<T extends z.ZodType>(value: T): z.ZodType<Record<string, z.output<T>>> {
  return keyed((key) => METER_PATTERN.test(key), '1 to 32 letters, digits, _ and -, starting with a letter', value)
    .refine((record) => Object.keys(record).length <= MAX_METERS, `must have at most ${MAX_METERS} meters`)
    .default({});
}

const headerName = z.string().regex(HEADER_NAME, 'must be the name of a header').toLowerCase();
const passedHeader = headerName.refine(
  (name) => ![...NODE_HEADERS, ...PRIVATE_HEADERS].includes(name),
  'this header is never taken from a caller',
);

const replyHeader = headerName.refine(
  (name) => !NODE_HEADERS.includes(name) && !NODE_REPLY_HEADER.test(name),
  'this header is never passed on',
);

const httpMethod = z
  .string()
  .toUpperCase()
  .pipe(z.enum(['POST', 'GET', 'PUT', 'PATCH', 'DELETE']));

function wordOr<W extends string, T extends z.ZodType>(word: W, schema: T): z.ZodType<W | z.output<T>> {
  return textOr(z.literal(word, `must be "${word}", if it is text`), schema);
}

const service = z.strictObject({
  id: z.string().regex(/^[A-Z][A-Z0-9_]{0,31}$/, 'must be 1 to 32 of A-Z, 0-9 and _, starting with a letter'),
  name: z.string().trim().min(1).max(200).optional(),
  description: z.string().max(4000).optional(),
  schema: object.optional(),
  example: plain(z.unknown()).optional(),
  route: z.string().max(200).optional(),
  methods: z.array(httpMethod).min(1).optional(),
  when: plain(keyed(isPointer, 'a JSON pointer, such as "/model"', z.unknown())).optional(),
  url: textOr(
    z.string(),
    z.array(z.string(), 'must be a URL, or a list of URLs').min(1).max(limits.MAX_BACKENDS),
  ).optional(),
  reporter_key: z.string().optional(),
  method: httpMethod.optional(),
  headers: keyed(
    (name) => HEADER_NAME.test(name) && !NODE_HEADERS.includes(name.toLowerCase()),
    `the name of a header, other than ${NODE_HEADERS.join(', ')}`,
    z.string(),
  ).default({}),
  pass_headers: z.array(passedHeader).max(64).default([]),
  pass_query: wordOr('*', z.array(z.string().min(1)).max(64)).default([]),
  reply_headers: z.array(replyHeader).max(64).default([]),
  pass_403: z.boolean().default(false),
  merge: object.optional(),
  ceiling: keyed(isPointer, 'a JSON pointer, such as "/max_tokens"', quantity).default({}),
  stream: z.boolean().optional(),
  usage: byMeter(textOr(namedSource, formula)),
  bounds: keyed((key) => METER_PATTERN.test(key), 'the name of a meter', bound).optional(),
  protocols: z.array(z.enum(PROTOCOL_NAMES)).min(1).optional(),
  model: modelName.optional(),
  backend_model: modelName.optional(),
  max_output_tokens: plain(z.int().min(1).max(MAX_INT32)).optional(),
  limit_field: z.enum(['max_tokens', 'max_completion_tokens']).optional(),
  allow: z.array(z.string().regex(/^[\w.-]{1,64}$/, "must be the name of a field or a tool's type")).optional(),
  price: wordOr('free', z.strictObject({ base: figure().default('0'), per: byMeter(rate), max: figure() })),
  timeout_s: seconds.default(limits.DEFAULT_TIMEOUT_SECONDS),
  connect_timeout_s: seconds.default(limits.DEFAULT_CONNECT_SECONDS),
  idle_timeout_s: seconds.optional(),
  queue_timeout_s: seconds.optional(),
  concurrency: whole(1, limits.MAX_CONCURRENCY, limits.DEFAULT_CONCURRENCY),
  queue: whole(0, limits.MAX_OPEN_CALLS, limits.DEFAULT_QUEUE),
  max_request_bytes: whole(0, limits.MAX_BODY_BYTES, limits.DEFAULT_BODY_BYTES),
  max_reply_bytes: whole(0, limits.MAX_BODY_BYTES, limits.DEFAULT_BODY_BYTES),
  tiers: z.array(z.string()).min(1).optional(),
});

export const fileSchema = z.strictObject({
  defaults: z.record(z.string(), z.unknown(), 'must be an object').optional(),
  services: z.array(service).max(limits.MAX_SERVICES),
});

export type Declared = z.output<typeof service>;

/** Refuses a service for the field at this path within it. */
export type Refuse = (path: (string | number)[], cause: string) => never;
