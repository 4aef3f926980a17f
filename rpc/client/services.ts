// Service calls, whose bodies are a backend's own bytes and not JSON-RPC.
import { randomBytes } from '@noble/hashes/utils.js';
import { formatAmount } from '../../chain/amount.js';
import { toHex, utf8 } from '../../chain/bytes.js';
import type { ProvenRequest } from '../../chain/call-proof.js';
import { portableCrypto } from '../../chain/crypto.js';
import { messageOf, quote } from '../../chain/refusal.js';
import type { Reply } from '../contract/methods.js';
import type { JobJson } from '../contract/services.js';
import { ZeqError } from './error.js';
import { type Address, type Routed, requestLine } from './request-line.js';
import { type Connection, errorIn, patiently, pause, persist, type Retries, request, send } from './transport.js';

/** An attempt that failed after this long was cut off by a proxy, and is no sign of a dead node. */
const LONG_ATTEMPT_MS = 20_000;
const MAX_POLL_MS = 2000;
/** The waits before each look for an aborted call's job, whose hold may still be on its way to the disk. */
const FIND_WAITS_MS = [0, 150, 450];
const DELETE_TIMEOUT_MS = 5000;

export interface ReplyOptions {
  /** Gets the reply's bytes as they arrive, each once. `total` is the reply's length, unless it is an event stream. */
  onChunk?: ((chunk: Uint8Array, reply: { status: number; total: number | undefined }) => unknown) | undefined;
  signal?: AbortSignal | undefined;
}

export interface OutputOptions extends ReplyOptions {
  /** Gets the job each time that it is looked at. */
  onStatus?: ((job: JobJson) => unknown) | undefined;
}

export interface ServiceCall extends ReplyOptions, Address {
  /** The service's id, or the service as `services_list` gives it. */
  service: string | Routed;
  /** Text and bytes are sent as they are, and anything else as JSON. */
  body?: unknown;
  contentType?: string | undefined;
  headers?: Record<string, string> | undefined;
  /** Refuses the call if the service's `max` is more than this many credits. */
  maxCost?: string | undefined;
  /** Refuses the call with `price_changed` unless this is the service's `price_id`, which pins its rates and meters. */
  priceId?: string | null | undefined;
  /**
   * Random unless given, and then `callService` deletes the node's copy once it has the whole reply. With null the node
   * keeps no output, and a call whose connection is lost is not sent again.
   */
  idempotencyKey?: string | null | undefined;
}

/** A backend's reply. A 4xx of the backend's is one too, and is free. */
export interface ServiceReply {
  status: number;
  contentType: string | null;
  bytes: Uint8Array;
  /** In lower case. */
  headers: Record<string, string>;
  /** What the proof covers of the request, if the service has `methods` and this reply came from `callService`. */
  request: ProvenRequest | null;
  /** The id of its job. Empty for a free service, which has no jobs. */
  job: string;
  salt: string | null;
  /** Exact decimal credits. */
  cost: string;
  tokenId: string | null;
  /** Why a stream was cut short, if it was. It is billed all the same. */
  incomplete: string | null;
}

async function findService(connection: Connection, id: ServiceCall['service']): Promise<Routed> {
  if (typeof id !== 'string') return id;
  const { services } = (await send(connection, 'services_list')) as Reply<'services_list'>;
  const service = services.find((each) => each.id === id.toUpperCase());
  if (service?.reported) {
    throw new ZeqError('bad_input', `${service.id} is run by the seller's own program, and not through the node`, 400);
  }
  if (service) return service;
  const known = services.length > 0 ? `it sells ${services.map((each) => each.id).join(', ')}` : 'it sells none';
  throw new ZeqError('not_found', `this node has no service ${quote(id)}; ${known}`, 404);
}

async function getJob(connection: Connection, id: string): Promise<JobJson> {
  return ((await send(connection, 'jobs_get', { id })) as Reply<'jobs_get'>).job;
}

/** The response, unless it is a refusal of the node's, or the error page of a proxy. */
async function exchange(connection: Connection, path: string, init: RequestInit): Promise<Response> {
  const response = await request(connection, path, patiently(init));
  const { headers } = response;
  if ((headers.has('zeq-job') || headers.has('zeq-cost')) && !headers.has('zeq-error')) return response;
  const json = await response.json().catch(() => undefined);
  const retry_after = Number(response.headers.get('retry-after')) || undefined;
  throw errorIn(connection, response, json?.ok === false ? { ...json, retry_after } : undefined);
}

function retriesOf(isRepeatable: boolean, signal: AbortSignal | undefined): Retries {
  return { isRepeatable, signal, longAttemptMs: LONG_ATTEMPT_MS };
}

/** Collects a reply over several attempts. Each later one starts from the first byte again. */
class Download {
  job: string | undefined;
  #chunks: Uint8Array[] = [];
  #length = 0;

  constructor(private readonly onChunk: ReplyOptions['onChunk']) {}

  async take(connection: Connection, response: Response): Promise<ServiceReply> {
    const { status, headers } = response;
    const job = headers.get('zeq-job') ?? '';
    if (job !== this.job && this.onChunk && this.#length > 0) {
      // The node has started the call afresh, and what `onChunk` was given cannot be taken back.
      await response.body?.cancel();
      await send(connection, 'jobs_cancel', { id: job });
      throw new ZeqError(
        'backend_failed',
        `the node stopped during the stream of job ${this.job}, which was free`,
        502,
      );
    }
    if (job !== this.job) {
      this.job = job;
      this.#chunks = [];
      this.#length = 0;
    }
    await this.#read(response);

    const bytes = new Uint8Array(this.#length);
    let offset = 0;
    for (const chunk of this.#chunks) {
      bytes.set(chunk, offset);
      offset += chunk.length;
    }
    const streamed = headers.has('zeq-cost') ? undefined : await getJob(connection, job);
    const { 'zeq-location': location, ...others } = Object.fromEntries(headers as never as Iterable<[string, string]>);
    return {
      status,
      headers: { ...others, ...(location && { location }) },
      request: null,
      contentType: headers.get('content-type'),
      bytes,
      job,
      salt: headers.get('zeq-salt'),
      cost: headers.get('zeq-cost') ?? formatAmount(BigInt(streamed?.cost_zeqali ?? 0)),
      tokenId: headers.get('zeq-envelope') ?? streamed?.token_id ?? null,
      incomplete: headers.get('zeq-incomplete'),
    };
  }

  async #read({ status, headers, body }: Response): Promise<void> {
    const total = headers.has('content-length') ? Number(headers.get('content-length')) : undefined;
    const reader = body?.getReader();
    for (let offset = 0; reader; ) {
      const { value } = await reader.read().catch((error) => {
        throw new ZeqError(
          'unreachable',
          `the reply of job ${this.job} broke off (${messageOf(error.cause ?? error)})`,
        );
      });
      if (!value) return;
      const fresh = value.subarray(Math.max(0, this.#length - offset));
      offset += value.length;
      if (fresh.length === 0) continue;
      this.#chunks.push(fresh);
      this.#length += fresh.length;
      await this.onChunk?.(fresh, { status, total });
    }
  }
}

/** Otherwise `fetch` would follow a redirect, as a second call under the first one's key. */
const MANUAL_REDIRECT = { 'zeq-redirect': 'manual' };

type SendCall = (more: Record<string, string>, signal?: AbortSignal) => Promise<Response>;

/** Gives the way to send the call with more headers, and what its proof covers. Every sending has the same bytes and the same key. */
async function prepare(
  connection: Connection,
  service: Routed,
  call: ServiceCall,
): Promise<[SendCall, ProvenRequest | null]> {
  const { body: given = '', maxCost, idempotencyKey = toHex(randomBytes(16)) } = call;
  const isBytes = given instanceof Uint8Array || given instanceof ArrayBuffer || given instanceof Blob;
  const body = isBytes ? given : utf8(typeof given === 'string' ? given : JSON.stringify(given));
  const type = isBytes
    ? 'application/octet-stream'
    : typeof given === 'string'
      ? 'text/plain; charset=utf-8'
      : 'application/json';
  const line = requestLine(service, call, given !== '');
  const hasBody = given !== '' || (!service.methods && line.method !== 'GET');
  const headers = {
    ...((hasBody || !service.methods) && {
      'content-type': call.contentType ?? ((given instanceof Blob && given.type) || type),
    }),
    ...Object.fromEntries(Object.entries(call.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value])),
    ...MANUAL_REDIRECT,
    'zeq-service': service.id,
    ...(maxCost !== undefined && { 'zeq-max-cost': maxCost }),
    ...(call.priceId && { 'zeq-price': call.priceId }),
    ...(idempotencyKey !== null && { 'idempotency-key': idempotencyKey }),
  };
  const init = { method: line.method, ...(hasBody && { body: body as BodyInit }) };
  const sendCall: SendCall = (more, signal) =>
    exchange(connection, line.target, { ...init, headers: { ...headers, ...more }, signal });
  if (!service.methods) return [sendCall, null];
  const bytes = new Uint8Array(body instanceof Blob ? await body.arrayBuffer() : (body as ArrayBuffer));
  return [sendCall, { ...line, body_sha256: portableCrypto.sha256Hex(bytes) }];
}

const ASYNC = { prefer: 'respond-async' };

const outputPath = (id: string): string => `/api/jobs/${encodeURIComponent(id)}/output`;

/** The job that a call has made, if the node got the whole request. It starts none. */
async function findJob(connection: Connection, key: string, sendCall: SendCall): Promise<string | undefined> {
  try {
    for (const waitMs of FIND_WAITS_MS) {
      await pause(waitMs);
      const { id } = (await send(connection, 'jobs_find', { key })) as Reply<'jobs_find'>;
      if (id !== null) return id;
    }
    return undefined;
  } catch {
    // An older node lacks that method. It tells a repeat its job, and refuses a new call that may cost nothing.
    const repeat = await sendCall({ ...ASYNC, 'zeq-max-cost': '0' }).catch((error) => {
      if (error.code !== 'max_cost') throw error;
    });
    return (await repeat?.json())?.job.id;
  }
}

export async function deleteOutput(connection: Connection, id: string): Promise<void> {
  const signal = AbortSignal.timeout(DELETE_TIMEOUT_MS);
  const response = await request(connection, outputPath(id), { method: 'DELETE', signal });
  const json = await response.json().catch(() => undefined);
  if (!response.ok) throw errorIn(connection, response, json);
}

export async function callService(connection: Connection, call: ServiceCall): Promise<ServiceReply> {
  const service = await findService(connection, call.service);
  // A free service runs every request that it gets, so a lost one is not sent again.
  const {
    signal,
    idempotencyKey = toHex(randomBytes(16)),
    onChunk,
  } = service.free ? { ...call, idempotencyKey: null } : call;
  const [sendCall, sent] = await prepare(connection, service, { ...call, idempotencyKey });
  signal?.throwIfAborted();
  const download = new Download(onChunk);
  try {
    const reply = await persist(connection, retriesOf(idempotencyKey !== null, signal), async () =>
      download.take(connection, await sendCall({}, signal)),
    );
    // Nobody can repeat a key that was made here. A node that cannot delete the output lets it expire.
    if (call.idempotencyKey === undefined && reply.job) await deleteOutput(connection, reply.job).catch(() => {});
    return { ...reply, request: sent };
  } catch (error) {
    // A call with a key goes on after a hang-up.
    if (signal?.aborted) {
      const id = download.job ?? (idempotencyKey && (await findJob(connection, idempotencyKey, sendCall)));
      if (id) await send(connection, 'jobs_cancel', { id });
    }
    throw error;
  }
}

export async function startJob(connection: Connection, call: Omit<ServiceCall, 'onChunk'>): Promise<JobJson> {
  const service = await findService(connection, call.service);
  if (service.free) throw new ZeqError('bad_input', `${service.id} is free, so it has no jobs; use callService`);
  const [sendCall] = await prepare(connection, service, call);
  const attempt = async (): Promise<JobJson> => (await (await sendCall(ASYNC, call.signal)).json()).job;
  return persist(connection, retriesOf(call.idempotencyKey !== null, call.signal), attempt);
}

export async function jobOutput(
  connection: Connection,
  id: string,
  { onChunk, onStatus, signal }: OutputOptions,
): Promise<ServiceReply> {
  for (let waitMs = 50; ; waitMs = Math.min(2 * waitMs, MAX_POLL_MS)) {
    signal?.throwIfAborted();
    const job = await getJob(connection, id);
    onStatus?.(job);
    if (job.error?.code === 'interrupted') throw new ZeqError('interrupted', job.error.message, 503);
    if (job.ended_ms !== null) break;
    await pause(waitMs);
  }
  const download = new Download(onChunk);
  return persist(connection, retriesOf(true, signal), async () =>
    download.take(connection, await exchange(connection, outputPath(id), { headers: MANUAL_REDIRECT, signal })),
  );
}
