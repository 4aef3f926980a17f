// What the caller of a service is sent.
import { formatAmount } from '../../../chain/amount.js';
import { Refusal } from '../../../chain/refusal.js';
import type { Answer } from '../../answer.js';
import type { Job } from '../storage/jobs.js';
import type { ReplyHead } from '../storage/outputs.js';

/**
 * In the reply to a HEAD, the length that a GET would have, or nothing if that is unknown. It becomes `Content-Length`
 * only as the reply is sent, since a kept output can be fetched with a GET too.
 */
export const HEAD_LENGTH = 'zeq-head-length';

export interface CallReply extends ReplyHead {
  /** Reading it throws if the stream is broken. */
  body: Buffer | AsyncIterable<Buffer>;
  /** Must be called once, when the body is no longer needed. */
  release?: (() => void) | undefined;
  /** Another node ran the call. */
  isRelayed?: true;
}

/** A refusal with headers that go with it, such as those of the job that it concerns. */
export class RefusalWithHeaders extends Refusal {
  constructor(
    { code, message, retryAfterSeconds }: Refusal,
    readonly headers: Record<string, string>,
  ) {
    super(code, message, retryAfterSeconds);
  }
}

export function jsonReply({ status, body, retryAfterSeconds }: Answer, more: Record<string, string> = {}): CallReply {
  const bytes = Buffer.from(body);
  const headers: Record<string, string> = {
    'content-type': 'application/json; charset=utf-8',
    'content-length': String(bytes.length),
    ...more,
  };
  if (retryAfterSeconds !== undefined) headers['retry-after'] = String(retryAfterSeconds);
  if (status === 401) headers['www-authenticate'] = 'Bearer';
  // The OpenAI and Anthropic clients retry a 409 unless told not to, which would run a cancelled call again.
  if (status === 409) headers['x-should-retry'] = 'false';
  return { status, headers, body: bytes };
}

export function stopping(): Refusal {
  return new Refusal('busy', 'this node is stopping, and takes no new calls; try again shortly');
}

export function jobHeaders({ id, bill, release }: Job, salt?: string): Record<string, string> {
  const headers: Record<string, string> = { 'zeq-job': String(id) };
  if (salt) headers['zeq-salt'] = salt;
  if (bill || release) headers['zeq-cost'] = formatAmount(bill?.costZeqali ?? 0n);
  if (bill) headers['zeq-envelope'] = bill.tokenId;
  return headers;
}
