// The HTTP connection to a backend.
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { pipeline } from 'node:stream';
import { BACKEND_IDLE_MS } from '../../config/limits.js';
import type { RequestHead } from '../request/outgoing.js';
import type { SplicedBody } from '../request/spliced-body.js';

const AGENT_OPTIONS = { keepAlive: true, timeout: BACKEND_IDLE_MS, maxFreeSockets: 1024 };
const agents = { http: new http.Agent(AGENT_OPTIONS), https: new https.Agent(AGENT_OPTIONS) };

export interface Sending {
  /** Destroying it ends `response`, or the reading of its body, with an error. */
  request: ClientRequest;
  response: Promise<IncomingMessage>;
  /** Until then, the backend has seen nothing of the request. */
  isConnected: boolean;
}

export function send(url: URL, head: RequestHead, body: SplicedBody, connectTimeoutMs: number): Sending {
  const isSecure = url.protocol === 'https:';
  const request = (isSecure ? https : http).request({
    agent: isSecure ? agents.https : agents.http,
    host: url.hostname.startsWith('[') ? url.hostname.slice(1, -1) : url.hostname,
    port: url.port,
    method: head.method,
    path: head.path,
    headers: head.headers,
  });
  const response = new Promise<IncomingMessage>((resolve, reject) => {
    const onResponse = (reply: IncomingMessage): void => {
      if (reply.headers['content-length'] === undefined) {
        // The agent's timer is for idle connections, and would be set again for each event of a stream.
        reply.socket.setTimeout(0);
        // llama.cpp offers to keep the connection of a stream, and then closes it under the next request.
        if (reply.headers.server === 'llama.cpp') request.shouldKeepAlive = false;
      }
      resolve(reply);
    };
    request.on('response', onResponse).on('upgrade', resolve).on('error', reject);
  });
  const sending = { request, response, isConnected: request.reusedSocket };
  if (!sending.isConnected) {
    const giveUp = (): void => void request.destroy(Object.assign(new Error('no connection'), { code: 'ETIMEDOUT' }));
    const timer = setTimeout(giveUp, connectTimeoutMs);
    const onConnect = (): void => {
      clearTimeout(timer);
      sending.isConnected = true;
    };
    request.once('socket', (socket) => socket.once(isSecure ? 'secureConnect' : 'connect', onConnect));
    request.once('close', () => clearTimeout(timer));
  }
  // Node garbles a Content-Disposition that is not ASCII if `end` is what writes the headers.
  if (head.headers['content-disposition']) request.write(Buffer.alloc(0));
  if (body.isInMemory) {
    for (const piece of body.pieces()) request.write(piece);
    request.end();
  } else {
    pipeline(body.share().read(), request, () => body.release());
  }
  return sending;
}
