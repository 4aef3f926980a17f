// What this node answers on the tunnels that other nodes open. A request for what is an account's carries its key.

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { quote, Refusal } from '../../chain/refusal.js';
import type { Answer, Forwarded } from '../../node/answer.js';
import type { Node } from '../../node/node.js';
import { type CallReply, jsonReply } from '../../node/services/call/call-reply.js';
import { visibleJob } from '../../node/services/storage/jobs.js';
import type { Door } from '../access/door.js';
import { MAX_LIST_LIMIT } from '../contract/limits.js';
import { type Gateway, keyIn } from './gateway.js';
import { callRequest, respond } from './respond.js';

/** The methods whose answers the writer knows best, since they show what it has in memory. */
const WRITER_READS = ['services_list', 'jobs_get', 'jobs_list', 'admin_services'];

export interface PeerRouteParts {
  node: Node;
  door: Door;
  gateway: Gateway;
  dispatch(request: Forwarded): Promise<Answer[]>;
  stallMs: number;
}

function idsIn(text: string): number[] {
  return text
    .split(',', MAX_LIST_LIMIT)
    .filter((id) => /^\d{1,15}$/.test(id))
    .map(Number);
}

/** The salts that this node has, of jobs that the key may see. */
async function saltsOf(node: Node, door: Door, apiKey: string | undefined, ids: string): Promise<Answer> {
  const { actor: zid, keyHash } = await door.admit({ access: 'account', scope: 'none' }, apiKey);
  const salts = await node.store.read((view) =>
    idsIn(ids).map((id) => [id, node.services?.salts.of(visibleJob(view, { zid, keyHash }, id))]),
  );
  return { status: 200, body: JSON.stringify(Object.fromEntries(salts)) };
}

/** Starts to cancel a job that this node runs. The writer sees it end. */
async function cancelHere(node: Node, door: Door, apiKey: string | undefined, id: string): Promise<Answer> {
  const { actor: zid, keyHash } = await door.admit({ access: 'account', scope: 'compute' }, apiKey);
  for (const each of idsIn(id)) {
    await node.store.read((view) => visibleJob(view, { zid, keyHash }, each));
    void node.services?.calls.cancel(each);
  }
  return { status: 200, body: '{}' };
}

/** Those of these jobs that wait in this node's queues. */
function queuedOf({ services }: Node, ids: string): Answer {
  return { status: 200, body: JSON.stringify(idsIn(ids).filter((id) => services?.calls.statusOf(id) === 'queued')) };
}

export function servePeerRoutes({ node, door, gateway, dispatch, stallMs }: PeerRouteParts): (tunnel: Duplex) => void {
  async function answer(request: IncomingMessage, response: ServerResponse): Promise<CallReply> {
    const { url = '', headers } = request;
    if (url.startsWith('/svc/')) return gateway.call(callRequest(request, response), true);
    const [path = '', query] = url.split('?');
    const [, kind, name = ''] = path.split('/');
    if (kind === 'kept') return gateway.output(name, request, true);
    if (kind === 'salts') return jsonReply(await saltsOf(node, door, keyIn(headers), name));
    if (kind === 'cancel') return jsonReply(await cancelHere(node, door, keyIn(headers), name));
    if (kind === 'queued') return jsonReply(queuedOf(node, name));
    if (!node.writer.isActive) throw new Refusal('unavailable', `this node is not the writer: ${node.writer.reason}`);
    if (kind === 'outputs') return gateway.output(name, request);
    if (kind !== 'read' || !WRITER_READS.includes(name))
      throw new Refusal('not_found', `there is no route ${quote(path)}`);
    const calls = [{ method: name, params: Object.fromEntries(new URLSearchParams(query)) }];
    return jsonReply((await dispatch({ apiKey: keyIn(headers), calls }))[0] as Answer);
  }

  /** A tunnel carries one request. It is closed if that does not come, and some time after its reply. */
  const idleTimers = new WeakMap<object, NodeJS.Timeout>();
  const closeLater = (tunnel: Duplex): NodeJS.Timeout => setTimeout(() => tunnel.destroy(), 2 * stallMs).unref();

  const server = createServer({ maxHeaderSize: 32 * 1024 }, async (request, response) => {
    const tunnel = request.socket;
    if (!idleTimers.has(tunnel)) return void tunnel.destroy();
    clearTimeout(idleTimers.get(tunnel));
    idleTimers.delete(tunnel);
    const reply = await answer(request, response).catch((error) => jsonReply(door.refuse('tunnel', error)));
    await respond(response, { ...reply, release: undefined }, { stallMs });
    // The end of the reply may still be on its way, and a drain must wait for it. The peer closes once it has it.
    if (!tunnel.destroyed) {
      const timer = closeLater(tunnel);
      await new Promise((resolve) => tunnel.once('close', resolve));
      clearTimeout(timer);
    }
    reply.release?.();
  });

  return (tunnel) => {
    idleTimers.set(tunnel, closeLater(tunnel));
    tunnel.on('error', () => {}).once('close', () => clearTimeout(idleTimers.get(tunnel)));
    server.emit('connection', tunnel);
  };
}
