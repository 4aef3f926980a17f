// The routes whose bodies are a backend's own: calls under /svc/, and the outputs of jobs.

import { METHODS, type OutgoingHttpHeaders } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { CallReply } from '../../node/services/call/call-reply.js';
import { NODE_ROOT } from '../../node/services/call/reply/links.js';
import { Gateway } from '../gateway/gateway.js';
import { type PeerRouteParts, servePeerRoutes } from '../gateway/peer-routes.js';
import { callRequest, respond } from '../gateway/respond.js';
import { allowSlowBody } from './connections.js';

/** What a page of another origin may read of a call's reply. */
export const CALL_HEADERS = [
  'zeq-job',
  'zeq-salt',
  'zeq-cost',
  'zeq-envelope',
  'zeq-error',
  'zeq-incomplete',
  'zeq-location',
  'location',
  'content-disposition',
];

export const CALL_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];
const EXPOSED = 'access-control-expose-headers';

/** With no `--public-url`, the caller's own `Host` says where it reached the node. */
function rootOf({ protocol, host }: FastifyRequest, publicUrl: string | undefined): string {
  if (publicUrl) return new URL(publicUrl).href.replace(/\/+$/, '');
  return /^[\w.:[\]-]+$/.test(host) ? `${protocol === 'https' ? 'https' : 'http'}://${host}` : '';
}

export function serveServices(
  app: FastifyInstance,
  parts: Omit<PeerRouteParts, 'gateway'> & { publicUrl: string | undefined },
): Gateway {
  const { node, stallMs, publicUrl } = parts;
  const gateway = new Gateway(node, parts.door);

  /** The request is taken over before fastify would read its body. */
  const taking = (answer: (request: FastifyRequest, reply: FastifyReply) => Promise<CallReply>) => ({
    exposeHeadRoute: false,
    onRequest(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
      const ownHeaders = reply.hijack().getHeaders() as OutgoingHttpHeaders;
      void answer(request, reply).then((answered) => {
        const { headers } = answered;
        for (const name of ['location', 'link']) {
          const value = headers[name];
          if (value) headers[name] = value.split(NODE_ROOT).join(rootOf(request, publicUrl));
        }
        // A browser hides a redirect from the page, and with it the bill of a 303. One with no Location it hands over.
        if (request.headers['zeq-redirect'] === 'manual' && headers.location) {
          headers['zeq-location'] = headers.location;
          delete headers.location;
        }
        // Which headers a service passes is known only where it ran.
        const passed = ownHeaders[EXPOSED] ? Object.keys(headers).filter((name) => !name.startsWith('zeq-')) : [];
        if (passed.length > 0) ownHeaders[EXPOSED] = [ownHeaders[EXPOSED], ...passed].join(', ');
        return respond(reply.raw, answered, { stallMs, ownHeaders });
      });
      done();
    },
    handler(): void {},
  });

  // A route that has `methods` answers every other method with its `Allow`.
  const others = METHODS.filter((method) => method !== 'CONNECT' && !app.supportedMethods.includes(method));
  for (const method of others) app.addHttpMethod(method);
  app.route({
    method: app.supportedMethods,
    url: '/svc/*',
    ...taking(({ raw: request }, { raw: response }) => {
      // A caller with no valid key is answered at once, which ends this allowance.
      allowSlowBody(request, response);
      return gateway.call(callRequest(request, response));
    }),
  });
  app.route({
    method: ['GET', 'DELETE'],
    url: '/api/jobs/:id/output',
    ...taking(({ params, raw }) => gateway.output((params as { id: string }).id, raw)),
  });
  // Open calls end first, so that their callers hear that they were free.
  app.addHook('preClose', async () => node.services?.close());
  if (node.network) node.network.handlers.takeTunnel = servePeerRoutes({ ...parts, gateway });
  return gateway;
}
