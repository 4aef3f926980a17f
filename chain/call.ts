// A call to a service: its price, its usage, what the two cost, and how its claim states them.
import { formatAmount, min, ZEQALI_PER_CREDIT } from './amount.js';
import { jcs } from './jcs.js';
import { MAX_METERS } from './limits.js';
import { amount, list, matching, nullable, type Of, struct, uint } from './shape.js';

export const METER_PATTERN = /^[A-Za-z][A-Za-z0-9_-]{0,31}$/;
/** A decimal with one spelling: no sign, exponent or needless zero, and at most 18 digits on each side of the point. */
export const QUANTITY_PATTERN = /^(0|[1-9]\d{0,17})(\.\d{0,17}[1-9])?$/;

const meter = matching(METER_PATTERN, 'the name of a meter');

export const priceFields = {
  baseZeqali: amount,
  /** What one unit of each meter costs, in order of the meters' names. */
  rates: list(struct({ meter, rateZeqali: amount }), MAX_METERS),
  maxZeqali: amount,
};

export const priceShape = struct(priceFields);

/** In order of the meters' names. Null when the backend reported none, which costs the price's `max`. */
export const usageShape = nullable(
  list(struct({ meter, quantity: matching(QUANTITY_PATTERN, 'a plain decimal') }), MAX_METERS),
);

/** What a bill fixes of a call. The call's mint must state the same. */
export const billedCallShape = struct({ hold: uint, price: priceShape, usage: usageShape });

export type Price = Of<typeof priceShape>;
export type Usage = Of<typeof usageShape>;
export type BilledCall = Of<typeof billedCallShape>;

/** The salted hashes, in hex, of the bytes that the caller sent and received. */
export interface Digests {
  request: string;
  reply: string;
}

/** The `work` in a call's claim. Amounts are exact decimal credits. */
export interface CallWork {
  hold: number;
  price: { base: string; per: Record<string, string>; max: string };
  usage: Record<string, string> | null;
  request_digest: string;
  reply_digest: string;
}

export function isInOrder(meters: { meter: string }[]): boolean {
  return meters.every(({ meter }, index) => index === 0 || (meters[index - 1]?.meter as string) < meter);
}

/** A quantity in parts of 10^18, as credits are counted in Zeqali. */
export function scaledQuantity(quantity: string): bigint {
  if (!quantity.includes('.')) return BigInt(quantity) * ZEQALI_PER_CREDIT;
  const [whole = '', fraction = ''] = quantity.split('.');
  return BigInt(whole + fraction.padEnd(18, '0'));
}

/** `base + Σ usage × rate`, rounded up to the step, from one step to `max`. `isCapped` says that `max` lowered it. */
export function callCost(stepZeqali: bigint, price: Price, usage: Usage): { costZeqali: bigint; isCapped: boolean } {
  if (usage === null) return { costZeqali: price.maxZeqali, isCapped: false };
  let exact = price.baseZeqali * ZEQALI_PER_CREDIT;
  for (const { meter, rateZeqali } of price.rates) {
    exact += rateZeqali * scaledQuantity(usage.find((each) => each.meter === meter)?.quantity ?? '0');
  }
  const step = stepZeqali * ZEQALI_PER_CREDIT;
  const roundedZeqali = (exact === 0n ? 1n : (exact + step - 1n) / step) * stepZeqali;
  return { costZeqali: min(roundedZeqali, price.maxZeqali), isCapped: roundedZeqali > price.maxZeqali };
}

/** Every call states its rates twice, and they seldom change. Its `max` is the amount of its own hold. */
const rateTexts = new WeakMap<Price['rates'], string>();

/** The canonical JSON of a price, as a claim states it. */
export function priceText({ baseZeqali, rates, maxZeqali }: Price): string {
  let per = rateTexts.get(rates);
  if (per === undefined) {
    per = jcs(Object.fromEntries(rates.map(({ meter, rateZeqali }) => [meter, formatAmount(rateZeqali)])));
    rateTexts.set(rates, per);
  }
  return `{"base":"${formatAmount(baseZeqali)}","max":"${formatAmount(maxZeqali)}","per":${per}}`;
}

/** The canonical JSON of a `CallWork`. It is written out in order, and nothing in it needs escaping. */
export function callWork({ hold, price, usage }: BilledCall, { request, reply }: Digests): string {
  const used = usage && `{${usage.map(({ meter, quantity }) => `"${meter}":"${quantity}"`).join()}}`;
  return `{"hold":${hold},"price":${priceText(price)},"reply_digest":"${reply}","request_digest":"${request}","usage":${used}}`;
}

const DIGESTS = /,"reply_digest":"([0-9a-f]{64})","request_digest":"([0-9a-f]{64})","usage":/;

/** Whether `work` states this call, with any two digests. */
export function statesCall(work: string | null, call: BilledCall): boolean {
  const [, reply, request] = DIGESTS.exec(work ?? '') ?? [];
  return reply !== undefined && request !== undefined && work === callWork(call, { request, reply });
}

/** The work of a mint, if it is that of a call. A call names its service alone, and a compute has two operators or more. */
export function readCallWork(operators: string[], work: string | null): CallWork | undefined {
  return operators.length === 1 && work !== null ? JSON.parse(work) : undefined;
}
