// A caller's request: what its headers ask of the node, and its body.
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { parseAmount } from '../../../../chain/amount.js';
import { Refusal } from '../../../../chain/refusal.js';
import { LONG_UPLOAD_MS, MEMORY_BYTES_PER_BODY, MIN_UPLOAD_BYTES, STALL_MS } from '../../config/limits.js';
import type { Spool } from '../../storage/spool.js';

/** Tells a call that its caller has hung up. It has one listener, which is cheaper than an `AbortSignal`. */
export class AbortFlag {
  aborted = false;
  #listener: (() => void) | undefined;

  abort(): void {
    if (this.aborted) return;
    this.aborted = true;
    this.#listener?.();
  }

  /** Replaces the listener. It is called at once if the caller has gone already. */
  onAbort(listener: () => void): void {
    this.#listener = listener;
    if (this.aborted) listener();
  }
}

export interface CallRequest {
  method: string;
  /** The path and the query, as they were sent. */
  url: string;
  headers: IncomingHttpHeaders;
  body: Readable;
  abort: AbortFlag;
  /** The id of the service, once that is known. */
  service?: string;
}

export interface CallOptions {
  isAsync: boolean;
  /** A stream is not passed on as it comes, but sent whole once it is billed. */
  isHeldBack: boolean;
  /** A hang-up cancels the call even though its output is kept. */
  cancelsOnClose: boolean;
  idempotencyKey: string | undefined;
  maxCostZeqali: bigint | undefined;
  /** The service that the caller means, where several share a route. */
  service: string | undefined;
  /** The price that the caller has seen. */
  priceId: string | undefined;
}

export function parseCallOptions(headers: IncomingHttpHeaders): CallOptions {
  const {
    prefer,
    'idempotency-key': key,
    'zeq-max-cost': most,
    'zeq-service': service,
    'zeq-price': priceId,
  } = headers as Record<string, string | undefined>;
  if (key !== undefined && !/^[ -~]{1,255}$/.test(key)) {
    throw new Refusal('bad_input', 'Idempotency-Key: must be 1 to 255 characters of printable ASCII');
  }
  if (priceId !== undefined && !/^[0-9a-f]{64}$/i.test(priceId)) {
    throw new Refusal('bad_input', 'Zeq-Price: must be the `price_id` that GET /api/services shows, 64 hex digits');
  }
  const maxCostZeqali = most === undefined ? undefined : parseAmount(most);
  if (maxCostZeqali instanceof Refusal) throw new Refusal('bad_input', `Zeq-Max-Cost: ${maxCostZeqali.message}`);
  const preferred = prefer?.split(/[,;]/).map((each) => each.trim().toLowerCase()) ?? [];
  const isAsync = preferred.includes('respond-async');
  return {
    isAsync,
    isHeldBack: preferred.includes('respond-whole'),
    cancelsOnClose: preferred.includes('cancel-on-close'),
    idempotencyKey: key,
    maxCostZeqali,
    service,
    priceId: priceId?.toLowerCase(),
  };
}

export function tooLarge(mostBytes: number): Refusal {
  return new Refusal('too_large', `body: is more than ${mostBytes} bytes, the limit of this service`);
}

/**
 * Reads the whole body into the spool. After a refusal, the rest is left unread. `admitLong` is asked once, if the
 * upload is slow or large. It throws a refusal, or may give what to call at the upload's end.
 */
export function receive(
  { body, headers, abort }: CallRequest,
  spool: Spool,
  mostBytes: number,
  admitLong: () => (() => void) | undefined,
): Promise<void> {
  return new Promise((resolve, reject) => {
    if (Number(headers['content-length']) > mostBytes) throw tooLarge(mostBytes);
    let lengthAtCheck = 0;
    let writing: Promise<void> | undefined;
    let isOver = false;
    let pace: NodeJS.Timeout | undefined;
    let leave: (() => void) | undefined;
    const finish = (error?: unknown): void => {
      if (isOver) return;
      isOver = true;
      clearTimeout(longTimer);
      clearInterval(pace);
      leave?.();
      body.off('data', take);
      const conclude = (): void => (error ? reject(error) : resolve());
      if (writing) writing.then(conclude, reject);
      else conclude();
    };
    const take = (chunk: Buffer): void => {
      const length = spool.length + chunk.length;
      if (length > mostBytes) finish(tooLarge(mostBytes));
      else if (length > MEMORY_BYTES_PER_BODY) becomeLong();
      if (isOver) return;
      writing = spool.append(chunk);
      if (!writing) return;
      body.pause();
      writing.then(() => body.resume(), finish);
    };
    const checkPace = (): void => {
      if (spool.length - lengthAtCheck < MIN_UPLOAD_BYTES) {
        finish(new Refusal('bad_input', `body: less than ${MIN_UPLOAD_BYTES} bytes came in ${STALL_MS / 1000} s`));
      }
      lengthAtCheck = spool.length;
    };
    const becomeLong = (): void => {
      if (pace) return;
      pace = setInterval(checkPace, STALL_MS);
      try {
        leave = admitLong();
      } catch (refusal) {
        finish(refusal);
      }
    };
    const longTimer = setTimeout(becomeLong, LONG_UPLOAD_MS);
    body.on('data', take).once('end', finish);
    abort.onAbort(() => isOver || finish(new Refusal('bad_input', 'body: is cut short')));
  });
}
