// The way in for service calls and outputs, from HTTP, from a peer or from this process. It checks the key and the
// limits. A follower passes a call on to the writer, unless it runs calls itself.

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote, Refusal } from '../../chain/refusal.js';
import { STALE_HEADER } from '../../node/answer.js';
import { type Ceiling, Quota } from '../../node/flow/quota.js';
import type { Node } from '../../node/node.js';
import { MAX_TUNNELS_PER_PEER } from '../../node/p2p/limits.js';
import {
  type CallReply,
  jobHeaders,
  jsonReply,
  RefusalWithHeaders,
  stopping,
} from '../../node/services/call/call-reply.js';
import { NODE_ROOT } from '../../node/services/call/reply/links.js';
import type { CallRequest } from '../../node/services/call/request/request.js';
import { MAX_OPEN_CALLS } from '../../node/services/config/limits.js';
import { type Job, type Viewer, visibleJob } from '../../node/services/storage/jobs.js';
import { apiKeyIn } from '../access/access.js';
import type { Door, ExtraRoute } from '../access/door.js';
import { localOutput, outputOf } from './find-output.js';
import { jobJson } from './json.js';
import { type Asked, geminiKeyIn, inProtocol, modelList } from './protocols.js';
import { relay } from './relay.js';

/** A follower keeps this many of its tunnels to the writer for other accounts. */
const SPARE_TUNNELS = 32;
const RELAYED = shareOf(MAX_TUNNELS_PER_PEER - SPARE_TUNNELS);

type GatewayRoute = ExtraRoute & { access: 'account'; name: string };
const CALL: GatewayRoute = { name: '/svc/*', access: 'account', scope: 'compute', writes: true, isRateLimited: true };
const OUTPUT: GatewayRoute = { name: '/api/jobs/:id/output', access: 'account', scope: 'none', isRateLimited: true };

const DELETE_OUTPUT: GatewayRoute = { name: OUTPUT.name, access: 'account', scope: 'compute' };
const DRAIN_POLL_MS = 20;

function shareOf(most: number): Ceiling {
  return { most, message: `this account has ${most} calls open on this node; wait for one to end` };
}

/** The clients of some services send their key in a header of its own. */
export function keyIn(headers: IncomingHttpHeaders): string | undefined {
  return apiKeyIn(headers.authorization) ?? ((headers['x-api-key'] ?? headers['api-key']) as string | undefined);
}

/** No method rejects: a refusal is a reply too. */
export class Gateway {
  readonly #open = new Quota({
    each: shareOf(MAX_OPEN_CALLS / 2),
    all: { most: MAX_OPEN_CALLS, message: 'the node has too many calls open; try again shortly' },
  });
  #isDraining = false;

  constructor(
    private readonly node: Node,
    private readonly door: Door,
  ) {}

  /** A request that a peer has passed on goes no further. */
  async call(request: CallRequest, isFromPeer = false): Promise<CallReply> {
    const startMs = performance.now();
    const reply = await this.#call(request, isFromPeer);
    // The node that a relayed call went to has counted it.
    const report = reply.isRelayed ? undefined : this.node.services?.reportFor(request);
    report?.countReply((performance.now() - startMs) / 1000, reply.headers['zeq-error']);
    return reply;
  }

  #call(request: CallRequest, isFromPeer: boolean): Promise<CallReply> {
    const { node } = this;
    const { services, network, writer } = node;
    if (!services && (writer.isActive || !network?.follows)) {
      const cause = `there is no route ${quote(request.url)}: this node was started without --services`;
      return Promise.resolve(this.#refusal(CALL, request, new Refusal('not_found', cause)));
    }
    return this.#serve(CALL, request, async (caller, apiKey) => {
      const runsHere = writer.isActive || services?.runsAsFollower(caller, request);
      if (!runsHere && network?.follows && !isFromPeer) {
        if (this.#isDraining) throw stopping();
        if (this.#open.of(caller.zid) > RELAYED.most) throw new Refusal('rate_limited', RELAYED.message);
        return { ...(await relay(network, request, { abort: request.abort })), isRelayed: true };
      }
      if (!services || !runsHere) throw new Refusal('unavailable', `this node takes no calls: ${writer.reason}`);
      const list = modelList(node, caller, request);
      if (list) return jsonReply(list);
      const result = await services.calls.serve(caller, request);
      if ('reply' in result) return result.reply;
      if ('accepted' in result) return this.#accepted(result.accepted);
      return outputOf(node, { job: result.repeated, apiKey, method: 'GET' });
    });
  }

  /** Sends a job's output, or deletes it. With `isLocal`, no other node is asked. */
  output(id: string, sent: Pick<IncomingMessage, 'method' | 'headers'>, isLocal = false): Promise<CallReply> {
    const { node } = this;
    const method = sent.method === 'DELETE' ? 'DELETE' : 'GET';
    return this.#serve(
      method === 'GET' ? OUTPUT : DELETE_OUTPUT,
      { method, url: '', headers: sent.headers },
      async (caller, apiKey) => {
        // Deletions are counted apart, so that a client which deletes each output can make as many calls as any other.
        const limited =
          method === 'DELETE' && this.door.limit({}, { ...caller, actor: `${caller.zid} deleting`, terms: null });
        if (limited) throw limited;
        if (!/^\d{1,15}$/.test(id)) throw new Refusal('bad_input', `id: ${quote(id)} is not the id of a job`);
        const job = await node.store.read((view) => visibleJob(view, caller, Number(id)));
        const reply = await (isLocal ? localOutput : outputOf)(node, { job, apiKey, method });
        if (!reply) throw new Refusal('not_found', `this node does not have the output of job ${id}`);
        return reply;
      },
    );
  }

  /** Refuses new calls. Resolves when the open ones have ended and their replies are sent, or the time is over. */
  async drain(timeoutMs: number): Promise<void> {
    this.#isDraining = true;
    let isRunning = true;
    void Promise.resolve(this.node.services?.calls.drain()).then(() => {
      isRunning = false;
    });
    const endMs = performance.now() + timeoutMs;
    while ((isRunning || this.#open.total > 0) && performance.now() < endMs) await sleep(DRAIN_POLL_MS);
  }

  #accepted(job: Job): CallReply {
    const json = jobJson(job, this.node.services);
    const isRest = this.node.services?.catalogue.services.some(({ id, methods }) => id === job.service && methods);
    const headers = {
      ...jobHeaders(job, json.salt ?? undefined),
      location: `${isRest ? NODE_ROOT : ''}/api/jobs/${job.id}`,
      'preference-applied': 'respond-async',
    };
    return jsonReply({ status: 202, body: JSON.stringify({ ok: true, job: json }) }, headers);
  }

  #refusal({ name }: GatewayRoute, request: Asked, error: unknown): CallReply {
    // A backend's 4xx is passed on, so this header tells the node's own refusals from it.
    const headers = {
      'zeq-error': error instanceof Refusal ? error.code : 'internal',
      ...(error instanceof RefusalWithHeaders && error.headers),
    };
    return jsonReply(inProtocol(this.node, request, this.door.refuse(name, error)), headers);
  }

  /** The request counts as open until its reply is released. */
  async #serve(
    route: GatewayRoute,
    request: Asked,
    answer: (caller: Viewer, apiKey: string) => Promise<CallReply>,
  ): Promise<CallReply> {
    let leave: (() => void) | undefined;
    let isStale = false;
    try {
      const apiKey = keyIn(request.headers) ?? geminiKeyIn(this.node, request);
      const { actor: zid, keyHash } = await this.door.admit(route, apiKey, () => {
        isStale = true;
      });
      leave = this.#open.take(zid);
      const reply = await answer({ zid, keyHash }, apiKey as string);
      const { release } = reply;
      reply.release = () => {
        release?.();
        leave?.();
      };
      return reply;
    } catch (error) {
      leave?.();
      const reply = this.#refusal(route, request, error);
      if (isStale) reply.headers[STALE_HEADER] = 'true';
      return reply;
    }
  }
}
