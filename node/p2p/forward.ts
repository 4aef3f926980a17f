// Passes writes, holds and tunnels on to the writer.
import type { Duplex } from 'node:stream';
import { messageOf, Refusal } from '../../chain/refusal.js';
import type { Answer, Forwarded } from '../answer.js';
import type { Follower } from './follower.js';
import { FIND_WRITER_MS, STALE_MS } from './limits.js';
import { PeerFault, shortened } from './messages.js';
import type { Network } from './network.js';
import type { Peer } from './peer.js';
import { createAskOnce } from './runners.js';
import type { PeerServer } from './serve.js';
import type { Sync } from './sync.js';

const RETRY = 'so send it again under the same idempotency key';

interface Parts {
  server: PeerServer;
  follower: Follower;
  sync: Sync;
  /** The refusal for a write that found no writer, and so was not applied. */
  noWriter(): Refusal;
}

/** JSON would turn 1e999 into null, which some fields take. No field takes what stands for it here. */
function paramsText(params: unknown): string {
  try {
    return JSON.stringify(params ?? null, (_, value) => (value === Infinity || value === -Infinity ? [[]] : value));
  } catch {
    throw new Refusal('bad_input', 'params: are nested too deeply');
  }
}

export function createForward({
  server,
  follower,
  sync,
  noWriter,
}: Parts): Pick<Network, 'forward' | 'askWriter' | 'openTunnel'> {
  const askOnce = createAskOnce(server);
  const { writer } = server.node;

  /** Gives undefined if this node has become the writer. */
  async function findWriter(endMs: number): Promise<Peer | undefined> {
    for (; !writer.isActive; await follower.askAllSoon()) {
      if (follower.halt || performance.now() > endMs) throw noWriter();
      // A node that is far behind could not show the write in time, so it sends none.
      const peer = follower.ageMs < STALE_MS ? follower.writer?.peer : undefined;
      if (peer && !peer.cause) return peer;
    }
    return undefined;
  }

  /** Gives undefined if the peer no longer writes, and so has applied nothing. */
  async function sendTo(peer: Peer, { apiKey, calls }: Forwarded, address: string): Promise<Answer[] | undefined> {
    const request = {
      apiKey: apiKey?.toWellFormed() ?? null,
      calls: calls.map(({ method, params }) => ({ method, params: paramsText(params) })),
    };
    const sent = peer.knows('writeFor')
      ? peer.call('writeFor', { ...request, address: shortened(address) })
      : peer.call('write', request);
    const reply = await sent
      .then((reply) => {
        if (reply.answers.length === calls.length && reply.answers.every(({ status }) => status >= 200)) return reply;
        const fault = new PeerFault('its answers do not fit the calls');
        peer.drop(fault);
        throw fault;
      })
      .catch((error) => {
        if (!(error instanceof Refusal)) {
          const cause = `the writer was lost (${messageOf(error)})`;
          throw new Refusal('unavailable', `this write may or may not have been kept, ${RETRY}: ${cause}`);
        }
        if (error.code === 'unavailable') return undefined;
        throw error.code === 'forbidden' ? new Refusal('unavailable', error.message) : error;
      });
    if (reply && !(await sync.awaitHeight(reply.height))) {
      const cause = `the writer has answered, but block ${reply.height} has not reached this node`;
      throw new Refusal('unavailable', `${cause}, ${RETRY}`);
    }
    return reply?.answers.map((answer) => ({ ...answer, retryAfterSeconds: answer.retryAfterSeconds ?? undefined }));
  }

  /** `ask` gives undefined if its peer no longer writes. This gives undefined if this node has become the writer. */
  async function viaWriter<T>(ask: (peer: Peer) => Promise<T | undefined>): Promise<T | undefined> {
    for (const endMs = performance.now() + FIND_WRITER_MS; ; ) {
      const peer = await findWriter(endMs);
      const answer = peer && (await ask(peer));
      if (answer || !peer) return answer;
      follower.forgetWriter(peer);
    }
  }

  return {
    forward: async (request, address) =>
      (await viaWriter((peer) => sendTo(peer, request, address))) ?? server.handlers.write(request, address),
    askWriter: (name, question) => viaWriter((peer) => askOnce(peer, name, question)),
    async openTunnel(peerId): Promise<Duplex> {
      const peer = peerId
        ? follower.links.find(({ id }) => id === peerId)?.peer
        : await findWriter(performance.now() + FIND_WRITER_MS);
      if (peer) return peer.openTunnel();
      if (peerId) throw new Refusal('unavailable', `peer ${peerId} is not connected`);
      throw new Refusal('busy', 'this node has just become the writer; try again');
    },
  };
}
