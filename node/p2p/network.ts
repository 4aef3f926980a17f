// What the rest of the node needs from its peers.

import type { Duplex } from 'node:stream';
import type { Answer, Forwarded } from '../answer.js';
import type { HoldAnswer, HoldCall, HoldHandlers, HoldQuestion } from './holds.js';

/** Another machine, as its last signed head shows it. */
export interface Watched {
  chainId: string;
  name: string;
  symbol: string;
  machine: string;
  height: number;
  timeMs: number;
  mintedZeqali: bigint;
  burnedZeqali: bigint;
  potZeqali: bigint;
}

/** Another node of this chain, as this one sees it. */
export interface PeerState {
  id: string;
  /** Its multiaddr if this node dials it, and else the IP address that it calls from. */
  address: string;
  /** Null for a node that etcd lists and that is not connected. */
  height: number | null;
  /** The blocks that this node held and the peer lacked, when the peer last told its height. */
  lag: number | null;
  isWriter: boolean;
  /** The latest format of the chain that its program knows. */
  format: number;
}

export interface EtcdSpace {
  usedBytes: number;
  quotaBytes: number;
}

export interface ClusterStatus {
  /** Whether this node writes now, or could be elected to. */
  canWrite: boolean;
  /** How many running nodes could take over from the writer. */
  standbys: number;
  space: EtcdSpace | undefined;
  /** What the operator should mend, though the node still works. */
  warnings: string[];
}

/** What answers other nodes. */
export interface PeerHandlers {
  /** Followers' writes. `address` is what sign-ups are counted by. */
  write(request: Forwarded, address: string): Promise<Answer[]>;
  holds?: HoldHandlers;
  /** It must listen for `error` on each. */
  takeTunnel?(tunnel: Duplex): void;
}

export interface Network {
  /** This node's peer id. */
  readonly id: string;
  /** Multiaddrs that others can follow. */
  readonly addresses: string[];
  /** Whether it takes blocks from others whenever it does not write. */
  readonly follows: boolean;
  readonly peers: number;
  /** Blocks that a peer has signed proof of, and this node lacks. */
  readonly lag: number;
  /** Why the data of a node that does not write may be stale, if it may. */
  readonly notReadyReason: string | undefined;
  readonly watched: Watched[];
  readonly peerStates: PeerState[];
  /** Undefined without etcd. */
  readonly cluster: ClusterStatus | undefined;
  /** Whether another node may hold writes that this one lacks. */
  readonly mayLag: boolean;
  /** Waits until this node holds every write that was acknowledged before the call. Gives false if it has no writer. */
  catchUp(): Promise<boolean>;
  /** Gives the writer's answers once this node holds their blocks. Throws a 503 when it cannot. */
  forward(request: Forwarded, address: string): Promise<Answer[]>;
  /**
   * Asks the writer about a hold, and throws its refusal. Gives undefined if this node has become the writer. After
   * `unavailable` it is unknown whether the writer has acted.
   */
  askWriter<N extends HoldCall>(name: N, question: HoldQuestion<N>): Promise<HoldAnswer<N> | undefined>;
  /** The ids of the peers that this node has dialled and can open a tunnel to now. */
  readonly dialled: string[];
  /** Opens a byte stream to that peer, or with no id to the writer. Throws a 503, having sent nothing, if it cannot. */
  openTunnel(peerId?: string): Promise<Duplex>;
  /** Each part of the node sets its own. */
  readonly handlers: PeerHandlers;
  /** Loads libp2p, listens and dials. That is slow, so it comes after HTTP is up. Never rejects. */
  open(): Promise<void>;
  stop(): Promise<void>;
}
