// Joins the gateway to an HTTP request and its response, whether they come from a caller or through a tunnel.
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { takenOrDropped } from '../../node/flow/stall.js';
import { type CallReply, HEAD_LENGTH } from '../../node/services/call/call-reply.js';
import { AbortFlag, type CallRequest } from '../../node/services/call/request/request.js';

/** A backend's reply is data. Whatever its type, a browser must not run it as a page of the node. */
const SAFE_HEADERS = {
  'content-security-policy': "sandbox; default-src 'none'",
  'x-content-type-options': 'nosniff',
};

/** Node garbles a Content-Disposition that is not ASCII if it comes after Content-Length. */
export function dispositionFirst(headers: Record<string, string>): Record<string, string> {
  const disposition = headers['content-disposition'];
  return disposition ? { 'content-disposition': disposition, ...headers } : headers;
}

/** A shared cache would give one customer's reply to another, unbilled. */
function privately(caching: string): string {
  const directives = caching.split(/\s*,\s*/).filter((each) => !/^(public|private|s-maxage)/i.test(each));
  return ['private', ...directives].join(', ');
}

/** Every reply passes here, whether it is whole, kept, repeated or relayed. */
function finalHeaders(method: string | undefined, status: number, headers: CallReply['headers']): CallReply['headers'] {
  const { [HEAD_LENGTH]: headLength, 'cache-control': caching = 'no-store' } = headers;
  if (headLength !== undefined) {
    delete headers[HEAD_LENGTH];
    if (method === 'HEAD') headers['content-length'] = headLength;
  }
  if (status === 204 || status === 304 || headers['content-length'] === '') delete headers['content-length'];
  headers['cache-control'] = caching === 'no-store' ? caching : privately(caching);
  return dispositionFirst(headers);
}

export function callRequest(request: IncomingMessage, response: ServerResponse): CallRequest {
  const abort = new AbortFlag();
  response.once('close', () => abort.abort());
  return { method: request.method ?? '', url: request.url ?? '', headers: request.headers, body: request, abort };
}

/** Sends the reply and releases it. Never rejects. */
export async function respond(
  response: ServerResponse,
  { status, headers, body, release }: CallReply,
  { stallMs, ownHeaders }: { stallMs: number; ownHeaders?: OutgoingHttpHeaders },
): Promise<void> {
  try {
    if (response.destroyed) return;
    response.writeHead(
      status,
      Object.assign({}, ownHeaders, finalHeaders(response.req.method, status, headers), SAFE_HEADERS),
    );
    if (Buffer.isBuffer(body)) {
      response.end(body);
    } else {
      // `flushHeaders` would encode the headers' bytes as UTF-8 a second time.
      response.write(Buffer.alloc(0));
      for await (const chunk of body) {
        if (response.destroyed) return;
        if (!response.write(chunk)) await takenOrDropped(response, 'drain', stallMs);
      }
      response.end();
    }
    if (response.writableLength > 0 && !response.destroyed) await takenOrDropped(response, 'finish', stallMs);
  } catch {
    // The caller gets all that was written, and then a stream that ends without its last chunk.
    response.socket?.end();
    setTimeout(() => response.destroy(), stallMs).unref();
  } finally {
    release?.();
    // What is left of a refused upload is read and dropped, so that its sender gets to read the refusal.
    if (!response.req.complete) response.req.unpipe().resume();
  }
}
