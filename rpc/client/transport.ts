// One JSON-RPC call, sent again for as long as that is safe.
import { randomBytes } from '@noble/hashes/utils.js';
import { toHex } from '../../chain/bytes.js';
import { messageOf } from '../../chain/refusal.js';
import type { MethodName, Params } from '../contract/methods.js';
import { ZeqError } from './error.js';
import { TAKES_KEY } from './writes.js';

export interface Connection {
  /** Such as `http://127.0.0.1:7777`. */
  url: string;
  apiKey?: string | undefined;
  /** How long to go on trying an unreachable or busy node. The default, 15 s, outlasts a failover. */
  retryMs?: number | undefined;
  /** For one attempt. The default is 120 s, since a numerical compute may queue. */
  timeoutMs?: number | undefined;
}

export function pause(durationMs: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, durationMs));
}

interface Dispatcher {
  dispatch(options: object, handler: object): boolean;
}

/**
 * Node's `fetch` gives up after 300 s without headers, or without more of the body. Given this as its dispatcher, it uses
 * the program's usual one, without those limits. Browsers ignore it.
 */
const PATIENT: Dispatcher = {
  dispatch(options, handler) {
    const usual = (version: number): Dispatcher | undefined =>
      Reflect.get(globalThis, Symbol.for(`undici.globalDispatcher.${version}`));
    // Each version of undici's handlers has a global of its own.
    const dispatcher = ('onRequestStart' in handler && usual(2)) || (usual(1) as Dispatcher);
    return dispatcher.dispatch({ ...options, headersTimeout: 0, bodyTimeout: 0 }, handler);
  },
};

/** For a service call, which may last a day. */
export function patiently(init: RequestInit): RequestInit {
  return { ...init, dispatcher: PATIENT } as RequestInit;
}

/** Throws `unreachable` when no response comes. */
export async function request({ url, apiKey }: Connection, path: string, init: RequestInit): Promise<Response> {
  // `fetch` refuses both of these too, with a message that shows the secret.
  if (/^[^/]*\/\/[^/]*@/.test(url)) throw new ZeqError('bad_input', 'url: must not hold a user name or password', 400);
  if (/[^ -~]/.test(apiKey?.trim() ?? '')) throw new ZeqError('unauthorized', 'apiKey: holds a stray character', 401);
  const headers = { ...init.headers, ...(apiKey && { authorization: `Bearer ${apiKey}` }) };
  try {
    return await fetch(url.replace(/\/+$/, '') + path, { ...init, headers });
  } catch (error) {
    throw new ZeqError('unreachable', `no node answers at ${url} (${messageOf((error as Error).cause ?? error)})`);
  }
}

/** The refusal in a response, from REST or JSON-RPC. */
export function errorIn({ url }: Connection, { status }: Response, json: unknown): ZeqError {
  const { error } = Object(json);
  const data = error?.data?.ok === false ? error.data : Object(json);
  if (data.ok === false) return new ZeqError(data.error, data.message, data.status ?? status, data.retry_after);
  if (typeof error?.code === 'number') return new ZeqError('bad_input', `${error.message}: ${error.data}`, 400);
  return new ZeqError('unreachable', `${url} gave no whole answer of a zeq node (HTTP ${status})`);
}

/** A node that cannot reach its writer has not found something. It may only lag, so the call is sent again. */
class StaleMiss extends ZeqError {
  constructor({ code, message, status }: ZeqError) {
    super(code, `${message} (this node cannot reach its writer, so it may lack recent writes)`, status);
  }
}

async function attempt(connection: Connection, body: string): Promise<unknown> {
  const signal = AbortSignal.timeout(connection.timeoutMs ?? 120_000);
  const headers = { 'content-type': 'application/json' };
  const response = await request(connection, '/rpc', { method: 'POST', headers, body, signal });
  const json = await response.json().catch(() => undefined);
  if (json?.result !== undefined) return json.result;
  const error = errorIn(connection, response, json);
  const isMiss = error.code === 'not_found' || error.code === 'unauthorized';
  throw isMiss && response.headers.has('zeq-stale') ? new StaleMiss(error) : error;
}

export interface Retries {
  /** Whether to try again while it is unknown what became of the request, and not only while the node is busy. */
  isRepeatable: boolean;
  signal?: AbortSignal | undefined;
  /** With this, `retryMs` counts from the first failure, and again from each attempt that lasted longer than this. */
  longAttemptMs?: number;
}

/** Tries again until the connection's `retryMs` is over. */
export async function persist<T>(
  connection: Connection,
  { isRepeatable, signal, longAttemptMs }: Retries,
  attempt: () => Promise<T>,
): Promise<T> {
  const retryMs = connection.retryMs ?? 15_000;
  let endMs = longAttemptMs === undefined ? Date.now() + retryMs : undefined;
  for (let waitMs = 100; ; waitMs = Math.min(2 * waitMs, 2000)) {
    const startMs = Date.now();
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof ZeqError)) throw error;
      if (endMs === undefined || Date.now() - startMs > (longAttemptMs ?? Infinity)) endMs = Date.now() + retryMs;
      const wasNotApplied = error instanceof StaleMiss || ['busy', 'rate_limited', 'interrupted'].includes(error.code);
      const isUnknown = error.code === 'unreachable' || error.code === 'unavailable';
      const delayMs = 1000 * (error.retryAfterSeconds ?? 0) + waitMs * Math.random();
      if (!(wasNotApplied || (isUnknown && isRepeatable)) || Date.now() + delayMs >= endMs) throw error;
      await pause(delayMs);
    }
  }
}

export async function send(
  connection: Connection,
  method: MethodName,
  given: Params<MethodName> = {},
): Promise<unknown> {
  const takesKey = TAKES_KEY[method];
  const { idempotency_key = toHex(randomBytes(16)) } = given as { idempotency_key?: string };
  const body = JSON.stringify({
    jsonrpc: '2.0',
    id: 1,
    method,
    params: takesKey ? { ...given, idempotency_key } : given,
  });
  return persist(connection, { isRepeatable: takesKey !== false }, () => attempt(connection, body));
}
