// libp2p, set up and bounded. Loading it takes most of a second, so this file is imported once HTTP is being served.
import './polyfill.js';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import { gossipsub, StrictNoSign, TopicValidatorResult } from '@libp2p/gossipsub';
import { identify } from '@libp2p/identify';
import type { Connection, Stream, StreamMuxerFactory } from '@libp2p/interface';
import { noise } from '@libp2p/noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { within } from '../time/within.js';
import {
  MAX_IDLE_GOSSIP_PER_SECOND,
  MAX_PEERS,
  MAX_SMALL_MESSAGE_BYTES,
  MAX_STREAMS_PER_PEER,
  MAX_TUNNELS_PER_PEER,
  MAX_UNSENT_BYTES,
  SILENCE_MS,
} from './limits.js';
import { PeerFault, PROTOCOLS, TUNNEL_PROTOCOL } from './messages.js';

const STOP_TIMEOUT_MS = 1000;
/** One to follow and one to watch, and each again while the old one closes. */
const MAX_SESSIONS_PER_CONNECTION = 4;
const WINDOW_BYTES = 2 * 1024 * 1024;

export interface HostOptions {
  seed: Uint8Array;
  listen: string[];
  chainId: string;
  onStream(stream: Stream, connection: Connection): void;
  onTunnel(stream: Stream, connection: Connection): void;
  /** Gives whether the message is news, to be passed on. A node that has none of this only announces. */
  onGossip?: ((bytes: Uint8Array) => boolean) | undefined;
}

export interface Host {
  dial(addresses: string[], signal: AbortSignal): Promise<[Stream, Connection]>;
  readonly hasListeners: boolean;
  announce(bytes: Uint8Array): void;
  stop(): Promise<void>;
}

/** yamux answers every ping, and would keep the answers for ever for a peer that reads none. */
function boundedYamux(): StreamMuxerFactory {
  const factory = yamux({
    maxInboundStreams: MAX_STREAMS_PER_PEER,
    streamOptions: { maxStreamWindowSize: WINDOW_BYTES, maxReadBufferLength: WINDOW_BYTES },
  })();
  const create = factory.createStreamMuxer.bind(factory);
  factory.createStreamMuxer = (connection) =>
    create(Object.assign(connection, { maxWriteBufferLength: MAX_UNSENT_BYTES }));
  return factory;
}

export async function startHost({ seed, listen, chainId, onStream, onTunnel, onGossip }: HostOptions): Promise<Host> {
  const topic = `zeq/${chainId}/heads`;
  const libp2p = await createLibp2p({
    start: false,
    privateKey: await generateKeyPairFromSeed('Ed25519', seed),
    addresses: { listen },
    transports: [tcp({ maxConnections: 2 * MAX_PEERS })],
    connectionEncrypters: [noise()],
    streamMuxers: [boundedYamux],
    // Nodes on one machine, or behind one address, all dial at once when their writer comes back.
    connectionManager: {
      maxConnections: MAX_PEERS,
      inboundConnectionThreshold: MAX_PEERS,
      maxIncomingPendingConnections: MAX_PEERS,
    },
    // Its pings fail while this node verifies a long range. `askOn` and `answerOn` notice a dead peer.
    connectionMonitor: { enabled: false },
    services: {
      identify: identify(),
      pubsub: gossipsub({
        // A message is a header, which the writer has signed.
        globalSignaturePolicy: StrictNoSign,
        allowedTopics: [topic],
        allowPublishToZeroTopicPeers: true,
        fallbackToFloodsub: false,
        tagMeshPeers: false,
        seenTTL: 10_000,
        maxInboundDataLength: MAX_SMALL_MESSAGE_BYTES * 8,
        maxOutboundBufferSize: WINDOW_BYTES,
      }),
    },
  });
  const { pubsub } = libp2p.services;

  let idle = { second: 0, counts: new Map<string, number>() };
  pubsub.topicValidators.set(topic, (peer, { data }) => {
    try {
      if (onGossip?.(data)) return TopicValidatorResult.Accept;
      const second = Math.floor(performance.now() / 1000);
      if (idle.second !== second) idle = { second, counts: new Map() };
      const count = (idle.counts.get(peer.toString()) ?? 0) + 1;
      idle.counts.set(peer.toString(), count);
      if (count > MAX_IDLE_GOSSIP_PER_SECOND) throw new PeerFault('it gossips without end');
    } catch (error) {
      if (!(error instanceof PeerFault)) throw error;
      for (const connection of libp2p.getConnections(peer)) connection.abort(error);
    }
    return TopicValidatorResult.Ignore;
  });
  // Anyone can make peer ids without end, and libp2p would remember each.
  libp2p.addEventListener('peer:disconnect', ({ detail }) => void libp2p.peerStore.delete(detail).catch(() => {}));
  await libp2p.handle(PROTOCOLS, onStream, { maxInboundStreams: MAX_SESSIONS_PER_CONNECTION });
  await libp2p.handle(TUNNEL_PROTOCOL, onTunnel, {
    maxInboundStreams: MAX_TUNNELS_PER_PEER,
    maxOutboundStreams: MAX_TUNNELS_PER_PEER,
  });
  await libp2p.start();
  if (onGossip) pubsub.subscribe(topic);

  return {
    async dial(addresses, stopSignal) {
      const attempt = new AbortController();
      const abort = (): void => attempt.abort(new Error('it does not answer'));
      const timer = setTimeout(abort, SILENCE_MS);
      stopSignal.addEventListener('abort', abort);
      let connection: Connection | undefined;
      try {
        const { signal } = attempt;
        connection = await libp2p.dial(
          addresses.map((address) => multiaddr(address)),
          { signal },
        );
        return [await connection.newStream(PROTOCOLS, { signal }), connection];
      } catch (error) {
        connection?.abort(error as Error);
        throw attempt.signal.reason ?? (error instanceof AggregateError ? error.errors[0] : error);
      } finally {
        clearTimeout(timer);
        stopSignal.removeEventListener('abort', abort);
      }
    },
    get hasListeners() {
      return pubsub.getSubscribers(topic).length > 0;
    },
    announce: (bytes) => void pubsub.publish(topic, bytes).catch(() => {}),
    async stop() {
      const connections = libp2p.getConnections();
      await within(STOP_TIMEOUT_MS, Promise.resolve(libp2p.stop())).catch(() => {});
      for (const connection of connections) connection.abort(new Error('this node is stopping'));
    },
  };
}
