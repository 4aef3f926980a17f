import type { AddressInfo } from 'node:net';
import cors from '@fastify/cors';
import Fastify, { type FastifyError, type FastifyReply, type FastifyRequest } from 'fastify';
import { quote, Refusal } from '../../chain/refusal.js';
import { refused, STALE_HEADER } from '../../node/answer.js';
import type { Node } from '../../node/node.js';
import { Door, type DoorOptions } from '../access/door.js';
import {
  BATCH_WAITS_ABOVE_BYTES,
  MAX_BODY_BYTES,
  MAX_CONNECTIONS,
  TIMEOUTS,
  type Timeouts,
} from '../contract/limits.js';
import { createDispatch } from '../dispatch/dispatch.js';
import { withFreshReads } from '../dispatch/fresh-reads.js';
import { ReplyMemory } from '../dispatch/reply-memory.js';
import { Bodies } from './bodies.js';
import { serveCalls } from './calls.js';
import { createCapacity } from './capacity.js';
import { limitConnections, onClientError } from './connections.js';
import { serveHealth } from './health.js';
import { serveLogin } from './login.js';
import { serveMcp } from './mcp.js';
import { servePages } from './pages.js';
import { Replies, send } from './replies.js';
import { CALL_HEADERS, CALL_METHODS, serveServices } from './service-routes.js';
import { serveStreams } from './streams.js';
import { serveTlog } from './tlog.js';

/** After this, requests that are still open at a stop are cut off. */
const CLOSE_TIMEOUT_MS = 1500;

export interface ServerOptions extends DoorOptions {
  host: string;
  port: number;
  timeouts?: Partial<Timeouts> | undefined;
  /** Origins whose pages may call this node, or `*`. */
  cors?: string[] | undefined;
  /** Where people reach this node. Its own pages there may use MCP. */
  publicUrl?: string | undefined;
  /** Addresses or ranges of the proxies whose `X-Forwarded-For` counts. */
  trustProxy?: string[] | undefined;
}

export interface Server {
  url: string;
  /** Refuses new service calls. Resolves when the open ones have ended and are sent, or the time is over. */
  drain(timeoutMs: number): Promise<void>;
  /** Takes no more requests, and lets the open ones end. */
  close(): Promise<void>;
}

/** What fastify itself turns down, in this API's terms. */
function refusalOf(error: FastifyError): unknown {
  return (error.statusCode ?? 500) < 500 ? new Refusal('bad_input', `request: ${error.message}`) : error;
}

async function writerHasRoom({ writer }: Node): Promise<void> {
  if (writer.isActive && writer.sequencer.pendingBytes > BATCH_WAITS_ABOVE_BYTES) await writer.sequencer.nextCommit();
}

export async function startServer(node: Node, options: ServerOptions): Promise<Server> {
  const door = new Door(node, options);
  const onError = (error: FastifyError, request: FastifyRequest, reply: FastifyReply): void =>
    send(reply, door.refuse(request.routeOptions.url ?? 'http', refusalOf(error)));
  const timeouts = { ...TIMEOUTS, ...options.timeouts };
  const app = Fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: timeouts.requestMs,
    // Left alone, Node allows 60 s for the headers, takes the longer of the two limits, and looks only every 30 s.
    http: { headersTimeout: timeouts.requestMs, connectionsCheckingInterval: Math.ceil(timeouts.requestMs / 60) },
    clientErrorHandler: onClientError(timeouts.requestMs),
    trustProxy: options.trustProxy?.length ? options.trustProxy : false,
    routerOptions: { maxParamLength: 1024, ignoreTrailingSlash: true },
    // A request that comes during a stop gets this API's own 503 from the sequencer, or its answer.
    return503OnClosing: false,
    frameworkErrors: onError,
  });
  limitConnections(app.server);
  const bodies = new Bodies();
  // Every body is read as JSON whatever its type says, so that plain `curl -d` works.
  app.removeAllContentTypeParsers();
  for (const type of ['application/json', '*']) app.addContentTypeParser(type, bodies.read);
  app.setErrorHandler(onError);
  app.setNotFoundHandler(({ method, url }, reply) => {
    send(
      reply,
      refused(new Refusal('not_found', `there is no route ${method} ${quote(url)}; /openapi.json lists them`)),
    );
  });
  if (options.cors?.length) {
    const origin = options.cors.includes('*') ? '*' : options.cors;
    const exposedHeaders = ['retry-after', STALE_HEADER, ...CALL_HEADERS];
    await app.register(cors, { origin, methods: CALL_METHODS, exposedHeaders, maxAge: 3600 });
  }

  const memory = new ReplyMemory(timeouts.memoryMs);
  const admit = createCapacity({ bodies, placeMs: timeouts.placeMs, writerHasRoom: () => writerHasRoom(node) });
  const { dispatch, dispatchHere } = createDispatch(node, door, memory);
  const measured = serveHealth(app, node, door, serveStreams(app, node, door, timeouts.stallMs));
  const served = measured(withFreshReads(node, dispatch));
  const replies = new Replies(memory, timeouts);
  serveCalls(app, served, admit, replies);
  const gateway = serveServices(app, {
    node,
    door,
    stallMs: timeouts.stallMs,
    publicUrl: options.publicUrl,
    dispatch: (request) => dispatch(request, ''),
  });
  const origins = [...(options.cors ?? []), ...(options.publicUrl ? [new URL(options.publicUrl).origin] : [])];
  serveMcp(app, { door, dispatch: served, gateway, admit, replies, origins });
  serveTlog(app, node, door);
  serveLogin(app, node, options.publicUrl);
  servePages(app, node.chain.params.symbol, served);
  if (node.network) node.network.handlers.write = measured(dispatchHere);

  await app.listen({ host: options.host, port: options.port, backlog: MAX_CONNECTIONS });
  const { port } = app.server.address() as AddressInfo;
  return {
    url: `http://${options.host.includes(':') ? `[${options.host}]` : options.host}:${port}`,
    drain: (timeoutMs) => gateway.drain(timeoutMs),
    async close() {
      const idle = setInterval(() => app.server.closeIdleConnections(), 50);
      const deadline = setTimeout(() => app.server.closeAllConnections(), CLOSE_TIMEOUT_MS);
      await app.close();
      clearInterval(idle);
      clearTimeout(deadline);
    },
  };
}
