// A call's proof: its receipt, and the salt that opens the two digests in its claim.
import { parseAmount } from './amount.js';
import { type CallWork, callCost, type Price, QUANTITY_PATTERN, type Usage } from './call.js';
import { type CallTerms, openTerms } from './call-terms.js';
import type { Tree } from './checkpoint.js';
import { bytesOf, type Crypto, type Message } from './crypto.js';
import type { Chain } from './identity.js';
import { type Recount, recount } from './metering/recount.js';
import { fail, type Inclusion, type Receipt, within } from './receipt.js';
import { quote, Refusal } from './refusal.js';

export const CALL_PROOF_FORMAT = 'zeq-call/1';
/** The first format's verifiers refuse an added member, so a proof that has more takes this name. */
export const CALL_PROOF_FORMAT_2 = 'zeq-call/2';

export interface CallProof {
  format: typeof CALL_PROOF_FORMAT | typeof CALL_PROOF_FORMAT_2;
  salt: string;
  receipt: Receipt;
  /** In `zeq-call/2`, for a service with `methods`. With its body's hash, the line can be checked without the body. */
  request?: ProvenRequest;
  /** In `zeq-call/2`, from format 3 on: the call's hold and its price, under the receipt's checkpoint. */
  hold?: Inclusion;
  offer?: Inclusion;
}

/** A request's method, and its path and query from `/svc` on, as the caller sent them. */
export interface RequestLine {
  method: string;
  target: string;
}

export type ProvenRequest = RequestLine & { body_sha256: string };

export function isCallProof(json: unknown): boolean {
  return [CALL_PROOF_FORMAT, CALL_PROOF_FORMAT_2].includes(Object(json).format);
}

/** In the older format where that will do. */
export function callProofOf(
  salt: string,
  receipt: Receipt,
  request?: ProvenRequest | null,
  terms?: Pick<CallProof, 'hold' | 'offer'>,
): CallProof {
  const format = request || terms ? CALL_PROOF_FORMAT_2 : CALL_PROOF_FORMAT;
  return { format, salt, ...(request && { request }), receipt, ...terms };
}

/** The bytes that the caller sent and received. Text stands for its UTF-8 bytes. One that is left out is not checked. */
export interface CallBodies {
  request?: Message | undefined;
  reply?: Message | undefined;
}

/** What a call's proof shows, besides what its receipt does. Amounts are exact decimal credits. */
export interface ProvenCall extends Pick<CallWork, 'price' | 'usage'>, Recount {
  service: string;
  job: string;
  cost: string;
  /** The method, path and query that were billed. Null unless the proof has them. */
  request: RequestLine | null;
  /** The id of the price that the hold names, and whether the seller's program reported the usage. Null if the proof has no hold. */
  price_id: string | null;
  reported: boolean | null;
  /** Which bodies were given, and match the claim. */
  checked: { request: boolean; reply: boolean };
}

/**
 * What a claim holds of a body, from the body's own SHA-256 in hex. The salt keeps a short body from being guessed.
 * The request to a service with `methods` has its `line` in the digest too.
 */
export function callDigest(
  crypto: Crypto,
  part: 'request' | 'reply',
  salt: string,
  bodySha256: string,
  line?: RequestLine,
): string {
  if (line) return crypto.sha256Hex(`zeq/call-line\n${salt}\n${bodySha256}\n${line.method} ${line.target}`);
  return crypto.sha256Hex(`zeq/call-${part}\n${salt}\n${bodySha256}`);
}

function readRequest(value: unknown): ProvenRequest {
  const { method, target, body_sha256, ...others } = Object(value);
  const [other] = Object.keys(others);
  if (other !== undefined) fail('request', `has an unknown field ${quote(other)}`);
  const text = (field: string, given: unknown, pattern: RegExp, expected: string): string =>
    typeof given === 'string' && pattern.test(given) ? given : fail(`request.${field}`, `must be ${expected}`);
  return {
    method: text('method', method, /^[A-Z]+$/, 'a method in capitals'),
    target: text('target', target, /^\/svc\/[!-~\x80-\xff]*$/, 'a path under /svc/, as it was sent'),
    body_sha256: text('body_sha256', body_sha256, /^[0-9a-f]{64}$/, '64 lower-case hex digits'),
  };
}

/** Checks the fields around the receipt. */
export function readCallProof(value: unknown): CallProof {
  const { format, salt, receipt, ...added } = Object(value);
  const { request, hold, offer, ...others } = added;
  if (!isCallProof(value)) fail('format', `must be ${quote(CALL_PROOF_FORMAT)} or ${quote(CALL_PROOF_FORMAT_2)}`);
  const [other] = Object.keys(format === CALL_PROOF_FORMAT ? added : others);
  if (other !== undefined) fail('proof', `has an unknown field ${quote(other)}`);
  if (typeof salt !== 'string' || !/^[0-9a-f]{32}$/.test(salt)) fail('salt', 'must be 32 lower-case hex digits');
  if ((hold === undefined) !== (offer === undefined)) fail('proof', 'must have both `hold` and `offer`, or neither');
  return { format, salt, receipt, hold, offer, ...(request !== undefined && { request: readRequest(request) }) };
}

/** The writer chose the work, so nothing is assumed about its shape. */
function costOf(chain: Chain, work: CallWork): bigint {
  const amount = (text: unknown): bigint => {
    const zeqali = parseAmount(text);
    return zeqali instanceof Refusal ? fail('work.price', zeqali.message) : zeqali;
  };
  const { base, per, max } = Object(work.price);
  const rates = Object.entries(Object(per)).map(([meter, rate]) => ({ meter, rateZeqali: amount(rate) }));
  const price: Price = { baseZeqali: amount(base), rates, maxZeqali: amount(max) };
  const usage: Usage =
    work.usage === null
      ? null
      : Object.entries<string>(Object(work.usage)).map(([meter, quantity]) => ({ meter, quantity }));
  if (usage?.some(({ quantity }) => typeof quantity !== 'string' || !QUANTITY_PATTERN.test(quantity))) {
    fail('work.usage', 'holds something other than a plain decimal');
  }
  return callCost(chain.params.stepZeqali, price, usage).costZeqali;
}

function countAgain(terms: CallTerms | undefined, { usage }: CallWork, { request, reply }: CallBodies): Recount {
  const uncounted = (cause: string): Recount => ({ counted: [], not_shown: [`That the usage is right: ${cause}.`] });
  if (!terms) return uncounted('the proof lacks the hold and its price, which every proof has from format 3 on');
  if (terms.isReported && reply?.length)
    fail('usage', 'the hold says that the seller reported it, yet the call had a reply');
  if (terms.isReported) return uncounted('the seller reported it, and the node saw none of the work');
  const { meters } = terms;
  if (!meters) return uncounted('the price does not define its meters in a way that this program reads');
  if (reply === undefined) return uncounted('counting it again needs the reply');
  if (terms.isModel && usage === null) fail('usage', 'the bill has none, and a call to a model is then free');
  return within('usage', () =>
    recount(meters, usage, bytesOf(reply), request === undefined ? undefined : bytesOf(request).length),
  );
}

/** Checks the bill and the bodies against an envelope whose receipt has been verified. Throws a refusal. */
export function openCall(
  anchor: { chain: Chain; tree: Tree },
  envelope: { minted_by: string; operators: string[]; value: string; work: unknown },
  { salt, request, hold, offer }: CallProof,
  bodies: CallBodies,
): ProvenCall {
  const { chain } = anchor;
  const [service, ...more] = envelope.operators;
  if (service === undefined || more.length > 0 || !envelope.work)
    fail('receipt', 'is of a compute, not of a service call');
  const work = envelope.work as CallWork;
  // A call's envelope is worth exactly what the call cost.
  if (costOf(chain, work) !== parseAmount(envelope.value)) {
    fail('receipt', `its usage at its price does not come to the ${envelope.value} that it was billed`);
  }
  const { crypto } = chain;
  if (request && callDigest(crypto, 'request', salt, request.body_sha256, request) !== work.request_digest) {
    fail('request', 'this method, path, query and body, with this salt, are not those of the call that was billed');
  }
  for (const part of ['request', 'reply'] as const) {
    const body = bodies[part];
    const line = part === 'request' ? request : undefined;
    if (body !== undefined && callDigest(crypto, part, salt, crypto.sha256Hex(body), line) !== work[`${part}_digest`]) {
      fail(part, `these bytes, with this salt, are not the ${part} of the call that was billed`);
    }
  }
  const terms =
    hold === undefined
      ? undefined
      : openTerms(anchor, { hold, offer: offer as Inclusion }, { zid: envelope.minted_by, service, work });
  const line = request ? { method: request.method, target: request.target } : null;
  const checked = { request: bodies.request !== undefined, reply: bodies.reply !== undefined };
  return {
    service,
    job: String(work.hold),
    cost: envelope.value,
    price: work.price,
    usage: work.usage,
    request: line,
    price_id: terms?.priceId ?? null,
    reported: terms?.isReported ?? null,
    checked,
    ...countAgain(terms, work, bodies),
  };
}
