// The routes that stream: events and the export.

import type { ServerResponse } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Refusal } from '../../chain/refusal.js';
import { exportChain } from '../../node/audit/export.js';
import { Quota } from '../../node/flow/quota.js';
import { takenOrDropped } from '../../node/flow/stall.js';
import type { Node } from '../../node/node.js';
import { apiKeyIn, authorize, OPERATOR } from '../access/access.js';
import type { Door } from '../access/door.js';
import { MAX_OPERATOR_STREAMS, MAX_STREAMS } from '../contract/limits.js';
import { createEvents } from './events.js';
import { markStale } from './replies.js';

const READER = { access: 'explorer', scope: 'read' } as const;
const TYPES = { events: 'text/event-stream', export: 'application/octet-stream' };

type Source = (gone: AbortSignal) => AsyncIterable<string | Uint8Array>;

function startOf({ headers, query }: FastifyRequest, size: number): number {
  const { after } = query as { after?: unknown };
  const last = headers['last-event-id'] || after;
  if (last === undefined || last === '') return size;
  if (/^(-1|\d{1,15})$/.test(String(last))) return Number(last) + 1;
  throw new Refusal(
    'bad_input',
    `${last === after ? 'after' : 'Last-Event-ID'}: must be the seq of a transition, or -1`,
  );
}

/** Gives the number of open streams. */
export function serveStreams(app: FastifyInstance, node: Node, door: Door, stallMs: number): () => number {
  const open = new Set<ServerResponse>();
  const pools = new Quota();
  const events = createEvents(node.store);

  async function stream(
    request: FastifyRequest,
    reply: FastifyReply,
    kind: keyof typeof TYPES,
    source: Source,
  ): Promise<void> {
    const apiKey = apiKeyIn(request.headers.authorization);
    const isOperator = (await door.admit(READER, apiKey, markStale(reply)))?.actor === OPERATOR;
    if (request.socket.destroyed) return;
    const pool = isOperator ? `operator ${kind}` : kind;
    const most = (isOperator ? MAX_OPERATOR_STREAMS : MAX_STREAMS)[kind];
    if (pools.of(pool) >= most)
      throw new Refusal('busy', `the node serves at most ${most} of these streams at once`, 5);
    const response = reply.hijack().raw;
    const gone = new AbortController();
    response.once('close', () => gone.abort());
    const leave = pools.take(pool);
    open.add(response);
    const headers = { 'content-type': TYPES[kind], 'cache-control': 'no-store', 'x-accel-buffering': 'no' };
    response.writeHead(200, { ...(reply.getHeaders() as Record<string, string>), ...headers });
    try {
      for await (const chunk of source(gone.signal)) {
        // A stream can outlive its key.
        authorize(node, READER, apiKey);
        if (!response.write(chunk)) await takenOrDropped(response, 'drain', stallMs);
        if (response.destroyed || gone.signal.aborted) return;
      }
      response.end();
    } catch (error) {
      if (!gone.signal.aborted && !(error instanceof Refusal)) node.log.error({ err: error }, 'a stream failed');
      response.destroy();
    } finally {
      leave();
      open.delete(response);
    }
  }

  app.get('/api/chain/events', { exposeHeadRoute: false }, (request, reply) => {
    const { feed = 'all' } = request.query as { feed?: unknown };
    if (feed !== 'all' && feed !== 'head') throw new Refusal('bad_input', 'feed: must be "all" or "head"');
    const fromSeq = startOf(request, node.store.head.size);
    return stream(request, reply, 'events', (gone) => events(feed, fromSeq, gone));
  });

  app.get('/api/chain/export', { exposeHeadRoute: false }, (request, reply) =>
    stream(request, reply, 'export', () => exportChain(node.store)),
  );

  app.addHook('preClose', async () => {
    for (const response of open) response.destroy();
  });
  return () => open.size;
}
