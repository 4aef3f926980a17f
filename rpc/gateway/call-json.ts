// Calls a service from inside the node's process, with a JSON body, for a caller that is not a plain HTTP request.
import { Readable } from 'node:stream';
import type { RequestLine } from '../../chain/call-proof.js';
import { withValues } from '../../chain/metering/pointer.js';
import { AbortFlag } from '../../node/services/call/request/request.js';
import type { ReplyHead } from '../../node/services/storage/outputs.js';
import { type Address, type Routed, requestLine, takesBody } from '../client/request-line.js';
import type { ServiceJson } from '../contract/services.js';
import type { Gateway } from './gateway.js';

export interface JsonCall extends Address {
  apiKey: string | undefined;
  /** As `services_list` gives it. */
  service: Routed & Pick<ServiceJson, 'when'>;
  /** The values of the service's `when` are added where it lacks them. */
  body: unknown;
  /** Such as `idempotency-key` and `zeq-max-cost`, in lower case. */
  headers?: Record<string, string>;
  /** Acts as a hang-up. */
  signal?: AbortSignal | undefined;
  /** No more of the reply than this is given. The call is billed all the same. */
  maxBytes: number;
}

export interface JsonCallReply extends ReplyHead {
  body: Buffer;
  /** False if the body was longer than `maxBytes`, or was a stream that broke. */
  isWhole: boolean;
}

/** The request that makes this call, but for its key. Throws if the service does not take its method or path. */
export function jsonRequest(call: Omit<JsonCall, 'apiKey'>): RequestLine & {
  headers: Record<string, string>;
  bytes: Buffer<ArrayBuffer>;
} {
  const { service, body } = call;
  const line = requestLine(service, call, body !== undefined || service.when !== null);
  const headers = { ...call.headers, 'zeq-service': service.id };
  if (body === undefined && !(service.when && takesBody(line.method)))
    return { ...line, headers, bytes: Buffer.alloc(0) };
  const bytes = Buffer.from(JSON.stringify(withValues(body ?? {}, service.when ?? {})));
  return { ...line, headers: { ...headers, 'content-type': 'application/json' }, bytes };
}

/** Reads a reply to its end, and keeps its start. Never rejects. */
export async function readUpTo(
  body: Iterable<Buffer> | AsyncIterable<Buffer>,
  maxBytes: number,
): Promise<Pick<JsonCallReply, 'body' | 'isWhole'>> {
  const chunks: Buffer[] = [];
  let length = 0;
  let isWhole = true;
  try {
    for await (const chunk of body) {
      if (length < maxBytes) chunks.push(chunk);
      length += chunk.length;
    }
  } catch {
    isWhole = false;
  }
  return { body: Buffer.concat(chunks, Math.min(length, maxBytes)), isWhole: isWhole && length <= maxBytes };
}

/** Rejects only as `jsonRequest` throws. A refusal of the node's is a reply too, with the API's usual JSON body. */
export async function callJson(gateway: Gateway, call: JsonCall): Promise<JsonCallReply> {
  const { apiKey, signal, maxBytes } = call;
  const sent = jsonRequest(call);
  const abort = new AbortFlag();
  const hangUp = (): void => abort.abort();
  if (signal?.aborted) hangUp();
  signal?.addEventListener('abort', hangUp);
  const { status, headers, body, release } = await gateway.call({
    method: sent.method,
    url: sent.target,
    headers: {
      ...sent.headers,
      ...(apiKey && { authorization: `Bearer ${apiKey}` }),
      'content-length': String(sent.bytes.length),
    },
    body: Readable.from([sent.bytes]),
    abort,
  });
  const output = await readUpTo(Buffer.isBuffer(body) ? [body] : body, maxBytes);
  release?.();
  signal?.removeEventListener('abort', hangUp);
  return { status, headers, ...output };
}
