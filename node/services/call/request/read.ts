// Reads a request whole, and works out which service it is for and what that service's backend is sent.
import type { RequestLine } from '../../../../chain/call-proof.js';
import { Refusal } from '../../../../chain/refusal.js';
import { nextRound } from '../../../flow/round.js';
import { inspect } from '../../body/inspect.js';
import type { Route, Routes } from '../../config/routes.js';
import type { Service } from '../../config/service.js';
import type { Spool } from '../../storage/spool.js';
import { choose, type Fitting, fittingFor } from './choose.js';
import { chooseByForm } from './form.js';
import { matchRoute } from './match.js';
import { type Outgoing, outgoingOf } from './outgoing.js';
import { type CallRequest, receive, tooLarge } from './request.js';
import { SplicedBody } from './spliced-body.js';

export interface PreparedRequest extends Omit<Fitting, 'splices'> {
  service: Service;
  /** The table in which it was found. */
  routes: Routes;
  outgoing: Outgoing;
  /** The request as the caller sent it. The proof covers `line`, which only a service with `methods` has. */
  sent: { length: number; sha256: string; line?: RequestLine };
}

/** The account that sends a request. */
export interface Sender {
  zid: string;
  tier(): string;
  /** As `receive` asks it. */
  admitLongUpload?(route: Route): (() => void) | undefined;
}

/** Takes over the empty spool `body`. The caller must release `outgoing.body`. */
export async function readRequest(
  catalogue: { routes: Routes },
  caller: Sender,
  request: CallRequest,
  body: Spool,
): Promise<PreparedRequest> {
  let { routes } = catalogue;
  let match = matchRoute(routes, request, caller.tier);
  try {
    await receive(request, body, match.route.maxRequestBytes, () => caller.admitLongUpload?.(match.route));
    await nextRound();
    const sent: PreparedRequest['sent'] = { length: body.length, sha256: body.sha256() };
    // The file may have been read again during the upload.
    if (routes !== catalogue.routes) {
      routes = catalogue.routes;
      match = matchRoute(routes, request, caller.tier);
    }
    const { route } = match;
    if (sent.length > route.maxRequestBytes) throw tooLarge(route.maxRequestBytes);
    const { guard, services } = route;
    const first = services[0] as Service;
    const encoding = request.headers['content-encoding'] ?? 'identity';
    if (encoding !== 'identity' && (guard || !first.passHeaders.includes('content-encoding'))) {
      throw new Refusal('bad_input', 'Content-Encoding: this route takes no compressed body');
    }
    const byForm = guard && (await chooseByForm(route, request.method, request.headers['content-type'] ?? '', body));
    const json = guard && !byForm ? await inspect(guard, body.isInMemory ? body.chunks : body.read()) : undefined;
    const service = json ? choose(services, json) : (byForm ?? first);
    if (sent.length > service.maxRequestBytes) throw tooLarge(service.maxRequestBytes);
    const { splices, holdZeqali, emptyChoice } = fittingFor(service, sent.length, json);
    const outgoing = outgoingOf(service, request, match, caller.zid, new SplicedBody(body, splices));
    if (service.methods) sent.line = { method: request.method, target: request.url };
    // Under another type or character set, the backend could read the same bytes another way.
    if (json) outgoing.headers['content-type'] = 'application/json';
    return { service, routes, outgoing, sent, holdZeqali, emptyChoice };
  } catch (error) {
    body.release();
    throw error;
  }
}
