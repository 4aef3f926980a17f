// Server-sent events over `fetch`, since `EventSource` cannot send an API key.
import type { BlockJson, TransitionJson } from '../contract/objects.js';
import { ZeqError } from './error.js';
import { type Connection, errorIn, pause, request } from './transport.js';

const RECONNECT_MS = 1000;
/** The node sends a heartbeat every 15 s. */
const SILENCE_MS = 40_000;

export type ChainEvent =
  | { type: 'connected' }
  | { type: 'disconnected'; reason: string }
  | { type: 'transition'; transition: TransitionJson }
  | { type: 'block'; block: BlockJson };

export interface EventOptions {
  /** Start after this seq; -1 is the whole chain. Without it, only what is new. */
  after?: number | undefined;
  /** `head` gives only the newest block, a few times a second. */
  feed?: 'all' | 'head' | undefined;
  signal?: AbortSignal | undefined;
}

/** Each event's name and data. Gives up on a connection that has gone silent. */
async function* frames(body: ReadableStream<Uint8Array>, giveUp: () => void): AsyncGenerator<[string, unknown]> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  for (let text = ''; ; ) {
    const silence = setTimeout(giveUp, SILENCE_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(silence));
    if (done) return;
    const whole = (text + decoder.decode(value, { stream: true })).split('\n\n');
    text = whole.pop() ?? '';
    for (const frame of whole) {
      const [, name, data] = /event: (\w+)\ndata: (.*)$/s.exec(frame) ?? [];
      if (name && data) yield [name, JSON.parse(data)];
    }
  }
}

/** Reconnects by itself and misses no transition. Throws only when the node refuses the reader. */
export async function* follow(connection: Connection, options: EventOptions): AsyncGenerator<ChainEvent> {
  const { feed = 'all', signal } = options;
  let { after } = options;
  while (!signal?.aborted) {
    const attempt = new AbortController();
    const end = (): void => attempt.abort();
    signal?.addEventListener('abort', end);
    let reason = 'the connection ended';
    try {
      const response = await request(connection, `/api/chain/events?feed=${feed}&after=${after ?? ''}`, {
        signal: attempt.signal,
      });
      if (!response.ok || !response.body) throw errorIn(connection, response, await response.json().catch(() => {}));
      for await (const [name, data] of frames(response.body, end)) {
        if (name === 'block') yield { type: name, block: data as BlockJson };
        if (name === 'start') {
          after = (data as { after: number }).after;
          yield { type: 'connected' };
        } else if (name === 'transition') {
          after = (data as TransitionJson).seq;
          yield { type: name, transition: data as TransitionJson };
        }
      }
    } catch (error) {
      if (error instanceof ZeqError && (error.status ?? 500) < 429) throw error;
      if (error instanceof ZeqError) reason = error.message;
    } finally {
      signal?.removeEventListener('abort', end);
      end();
    }
    if (signal?.aborted) return;
    yield { type: 'disconnected', reason };
    await pause(RECONNECT_MS);
  }
}
