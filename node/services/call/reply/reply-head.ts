// Which of a backend's statuses and headers reach the caller.
import type { IncomingMessage } from 'node:http';
import { percentDecode } from '../../config/paths.js';
import type { ReplyHead } from '../../storage/outputs.js';
import { HEAD_LENGTH } from '../call-reply.js';
import { requestHead } from '../request/outgoing.js';
import type { PreparedRequest } from '../request/read.js';
import { publicAddress, publicLinks } from './links.js';
import type { Failure } from './outcome.js';

/** Any other header could give the backend's address away, or act on the node's origin. */
const REPLY_HEADERS = ['content-type', 'content-disposition', 'retry-after'];
/** A service with `methods` passes these too. */
const HTTP_HEADERS = ['etag', 'last-modified', 'content-range', 'accept-ranges'];
/** These mean that the node's own credentials were refused, and their bodies often quote them. */
const CREDENTIAL_STATUSES = [401, 402, 403, 407];
const REDIRECTS = [301, 302, 303, 307, 308];

function copyHeaders(names: string[], { headers }: IncomingMessage): Record<string, string> {
  const copied: Record<string, string> = {};
  for (const name of names) if (headers[name] !== undefined) copied[name] = String(headers[name]);
  return copied;
}

/** The further headers of a service with `methods` or `reply_headers`. */
function furtherHeaders(response: IncomingMessage, prepared: PreparedRequest, url: URL): Record<string, string> {
  const { service, outgoing, routes } = prepared;
  const { location, link, ...headers } = copyHeaders(
    [...(service.methods ? [...HTTP_HEADERS, 'location', 'link'] : []), ...service.replyHeaders],
    response,
  );
  if (location !== undefined || link !== undefined) {
    const base = new URL(url.origin + requestHead(service, url, outgoing).path);
    const context = { routes, base, zid: outgoing.values.get('account') ?? '', method: 'GET', route: service.route };
    const method = [307, 308].includes(response.statusCode ?? 0) ? outgoing.method : 'GET';
    const address = location && publicAddress(location, { ...context, method });
    const links = publicLinks(link ?? '', context);
    if (address) headers.location = address;
    if (links.length > 0) headers.link = links.join(', ');
  }
  const address = url.port ? url.host : `//${url.host}`;
  const showsBackend = (value: string): boolean => (percentDecode(value) ?? value).toLowerCase().includes(address);
  return Object.fromEntries(Object.entries(headers).filter(([, value]) => !showsBackend(value)));
}

/** Gives a failure for an answer that the caller must not get. `url` is that of the backend which gave it. */
export function replyHeadOf(response: IncomingMessage, prepared: PreparedRequest, url: URL): ReplyHead | Failure {
  const { service, outgoing } = prepared;
  const { statusCode: status = 0, headers: given } = response;
  if (CREDENTIAL_STATUSES.includes(status) && !(status === 403 && service.passes403)) {
    return { cause: 'credentials', message: `the backend refused the node's own credentials (${status})` };
  }
  const isRedirect = REDIRECTS.includes(status);
  if (![2, 4].includes(Math.floor(status / 100)) && !(service.methods && (isRedirect || status === 304))) {
    const message = `the backend answered ${status}${status < 400 ? ', which is not passed on' : ''}`;
    return { cause: status === 503 ? 'unavailable' : 'bad_status', message };
  }
  const headers = copyHeaders(isRedirect ? ['retry-after'] : REPLY_HEADERS, response);
  if (service.methods || service.replyHeaders.length > 0)
    Object.assign(headers, furtherHeaders(response, prepared, url));
  if (isRedirect && !headers.location) {
    return { cause: 'bad_status', message: `the backend answered ${status}, to an address that no route sells` };
  }
  // With no job's headers, this is how a client tells the reply from a proxy's error page.
  if (service.isFree) headers['zeq-cost'] = '0';
  if (outgoing.method === 'HEAD') {
    // A GET would get a packed body unpacked, and a redirect with none.
    headers[HEAD_LENGTH] = given['content-encoding'] || isRedirect ? '' : (given['content-length'] ?? '');
  }
  return { status, headers };
}

/** Whether the backend's body is passed on. That of a redirect is not, since it quotes the backend's address. */
export function hasBody({ status }: ReplyHead, { service, outgoing }: PreparedRequest): boolean {
  return !service.methods || (outgoing.method !== 'HEAD' && status !== 204 && Math.floor(status / 100) !== 3);
}
