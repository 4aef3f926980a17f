// What this node gives to the peers that dial it.

import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, Stream } from '@libp2p/interface';
import { decodeHeader, type SignedHeader } from '../../chain/block.js';
import { Refusal } from '../../chain/refusal.js';
import { anchorOf } from '../store/proofs.js';
import type { Follower } from './follower.js';
import { BATCH_BYTES, LEAVE_MS } from './limits.js';
import type { LocalNode } from './local-node.js';
import { blaming, formatOf, PeerFault, proofMessage, type Reply, type Request, shortened } from './messages.js';
import type { PeerHandlers, PeerState } from './network.js';
import { openTunnelOn } from './peer.js';
import { runnerHandlers } from './runners.js';
import { answerOn, type Handlers, type Load } from './session.js';
import { duplexOf } from './tunnel.js';

/** A peer that follows this node. */
export interface Following {
  state: PeerState;
  openTunnel(): Promise<Duplex>;
  /** Says that this node is about to stop. Gives whether the peer will understand that, and close its stream. */
  tellLeaving(): boolean;
}

export interface PeerServer {
  node: LocalNode;
  selfId: string;
  follower: Follower | undefined;
  /** The peers that follow this node now, by their streams. */
  followers: Map<Stream, Following>;
  /** Once this is set, no new follower is admitted. */
  isLeaving: boolean;
  /** Whether this node writes, and knows that no other has replaced it. */
  isWriter(): boolean;
  isListed(peerId: string): boolean;
  notReadyReason(): string | undefined;
  /** Hears the head of each peer that follows. */
  onHead(head: SignedHeader, peerId: string): void;
  handlers: PeerHandlers;
}

function paramsIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new PeerFault('it sent params that are not JSON');
  }
}

function handlersFor(server: PeerServer, stream: Stream, connection: Connection, tellLeaving: () => boolean): Handlers {
  const { node, selfId, follower, followers } = server;
  const { chain, store, writer, log } = node;
  const peerId = connection.remotePeer.toString();
  const address = connection.remoteAddr.getComponents()[0]?.value ?? peerId;
  let namedChain: string | null = null;

  function admit(): void {
    if (namedChain !== chain.id) {
      const theirs = namedChain ? `not chain ${namedChain}` : 'which the caller has not named';
      throw new Refusal('forbidden', `it holds ${chain.params.symbol}, chain ${chain.id}, ${theirs}`);
    }
    if (node.isPrivate && !server.isListed(peerId)) {
      throw new Refusal('forbidden', `it is private, and serves this peer only if started with --allow-peer ${peerId}`);
    }
    if (stream.status === 'open' && !followers.has(stream)) {
      if (server.isLeaving) throw new Refusal('unavailable', 'it is stopping');
      const format = formatOf(stream.protocol);
      const state = { id: peerId, address, height: null, lag: null, isWriter: false, format };
      const openTunnel = (): Promise<Duplex> => openTunnelOn(stream, connection);
      followers.set(stream, { state, openTunnel, tellLeaving });
      log.info({ peer: peerId, address }, 'a peer follows this node');
    }
  }

  function writerFacts(): Pick<Reply<'head'>, 'proof' | 'ageMs' | 'writerAddresses' | 'obstacle'> {
    const signer = writer.isActive ? writer.signer : undefined;
    const reason = server.notReadyReason();
    const ageMs = signer ? 0 : (follower?.ageMs ?? Infinity);
    return {
      proof: signer
        ? { publicKey: signer.publicKey, signature: signer.sign(proofMessage(chain.id, selfId, peerId)) }
        : null,
      ageMs: ageMs < Infinity && !follower?.halt ? Math.ceil(ageMs) : null,
      writerAddresses: follower?.writer?.link.addresses ?? [],
      obstacle: reason === undefined ? null : shortened(reason),
    };
  }

  function noteHead(head: SignedHeader | null): void {
    const height = head ? blaming('a malformed header', () => decodeHeader(head.header)).height : 0;
    Object.assign(followers.get(stream)?.state ?? {}, { height, lag: Math.max(0, store.head.height - height) });
    if (head) server.onHead(head, peerId);
  }

  async function write({ apiKey, calls }: Request<'write'>, callerAddress: string): Promise<Reply<'write'>> {
    admit();
    const parsed = calls.map(({ method, params }) => ({ method, params: paramsIn(params) }));
    if (!writer.isActive) throw new Refusal('unavailable', `this node takes no writes: ${writer.reason}`);
    const answers = await server.handlers.write({ apiKey: apiKey ?? undefined, calls: parsed }, callerAddress);
    return {
      height: store.head.height,
      answers: answers.map((answer) => ({ ...answer, retryAfterSeconds: answer.retryAfterSeconds ?? null })),
    };
  }

  return {
    ...runnerHandlers(server, peerId, admit),

    async head({ chainId, counter, head }) {
      namedChain = chainId;
      if (chainId !== null) admit();
      if (chainId !== null) noteHead(head);
      // A watcher learns what the public routes show: the header with its totals, and the keys.
      const shown =
        chainId === null ? { proof: null, ageMs: null, writerAddresses: [], obstacle: null } : writerFacts();
      return store.read(async (view) => {
        const { height, authority } = view.head;
        return {
          ...shown,
          head: height > 0 ? view.signedHeader(height) : null,
          anchor: height > 0 && (counter ?? -1) < authority.counter ? await anchorOf(view) : null,
          isPrivate: node.isPrivate,
        };
      });
    },

    async blocks({ from }) {
      admit();
      return store.read((view) => {
        const { height } = view.head;
        return { blocks: from > 0 ? view.blocks(from, height, BATCH_BYTES) : [], height, isPrivate: node.isPrivate };
      });
    },

    async headers({ from, count }) {
      admit();
      return store.read((view) => {
        const length = from > 0 ? Math.min(count, view.head.height - from + 1) : 0;
        return { headers: Array.from({ length }, (_, index) => view.signedHeader(from + index)) };
      });
    },

    // Anyone can follow a public node and name any caller, so an unlisted peer's callers count as the peer's address.
    write: (request) => write(request, address),
    writeFor: (request) => write(request, server.isListed(peerId) && isIP(request.address) ? request.address : address),

    async height() {
      admit();
      return { height: server.isWriter() ? store.head.height : null };
    },
  };
}

export function servePeers(server: PeerServer): (stream: Stream, connection: Connection) => void {
  const total: Load = { calls: 0, bytes: 0 };
  return (stream, connection) => {
    const tellLeaving: () => boolean = answerOn(stream, connection, {
      handlers: handlersFor(server, stream, connection, () => tellLeaving()),
      total,
      onEnd(cause) {
        server.followers.delete(stream);
        if (cause instanceof PeerFault)
          server.node.log.warn({ peer: connection.remotePeer.toString(), cause: cause.message }, 'dropped a peer');
      },
    });
  };
}

/** The peer with this id, if it follows this node now. */
export function followingOf({ followers }: PeerServer, id: string): Following | undefined {
  return [...followers.values()].findLast(({ state }) => state.id === id);
}

/** Only the writer, and a peer that may follow this node and does so now, get a tunnel. */
export function serveTunnels(server: PeerServer): (stream: Stream, connection: Connection) => void {
  return (stream, connection) => {
    const id = connection.remotePeer.toString();
    const isListed = server.isListed(id);
    const isAdmitted =
      server.follower?.writer?.link.id === id || (followingOf(server, id) && (isListed || !server.node.isPrivate));
    if (isAdmitted && server.handlers.takeTunnel) server.handlers.takeTunnel(duplexOf(stream));
    else stream.abort(new Error('this peer gets no tunnel'));
  };
}

/** Tells the followers that this node is stopping, and waits until they have all that they asked it for. */
export async function releaseFollowers(server: PeerServer): Promise<void> {
  const { followers } = server;
  server.isLeaving = true;
  const told = [...followers].filter(([, { tellLeaving }]) => tellLeaving());
  const endMs = performance.now() + LEAVE_MS;
  while (told.some(([stream]) => followers.has(stream)) && performance.now() < endMs) await sleep(10);
}
