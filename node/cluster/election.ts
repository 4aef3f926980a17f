// Failover. etcd's conditional append decides which blocks count; its lease only decides who tries.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeBlock } from '../../chain/block.js';
import type { Sealed } from '../../chain/draft.js';
import { messageOf } from '../../chain/refusal.js';
import { UnknownFormat } from '../../chain/replay.js';
import { holdOn, noteFollowing, signedHeight } from '../directory/history-guard.js';
import { makePrivate } from '../directory/privacy.js';
import type { Self } from '../p2p/address.js';
import type { Follower } from '../p2p/follower.js';
import type { LocalNode } from '../p2p/local-node.js';
import { wakeableTimer } from '../time/wakeable-timer.js';
import { within } from '../time/within.js';
import { connectEtcd } from './etcd.js';
import { Inspection } from './inspection.js';
import { type ClusterState, Keyspace, type Member, type Position } from './keyspace.js';
import { COMPACT_INTERVAL_MS, GIVE_UP_MS, LEASE_SECONDS, ROUND_MS } from './limits.js';
import { Membership } from './membership.js';
import type { EtcdSettings } from './settings.js';

const RETRY_MS = 100;
/** How long a node that is stopping waits for each of its last calls to etcd. */
const LEAVE_TIMEOUT_MS = 700;
const STANDING_BY = 'it stands by while another node writes';

export interface Election {
  /** The other running nodes of this etcd, by peer id. */
  readonly others: Map<string, Member>;
  /** How many running nodes could take over from the writer. */
  readonly standbys: number;
  /** Whether this node could be elected. */
  readonly canWrite: boolean;
  /** Whether etcd answers, and names another node as the writer. */
  readonly isStandingBy: boolean;
  /** False for a writer that may have been replaced without knowing it, as after a long pause. */
  readonly holdsLease: boolean;
  readonly inspection: Inspection;
  /** Stands no more, and gives up the writer's place so that another node need not wait for the lease to end. */
  resign(): Promise<void>;
  /** After `resign`, removes this node from etcd's list. */
  close(): Promise<void>;
}

interface Parts {
  node: LocalNode;
  self: Self;
  follower: Follower;
  etcd: EtcdSettings;
  resumeWriting: boolean | undefined;
}

export function joinElection({ node, self, follower, etcd: settings, resumeWriting }: Parts): Election {
  const { chain, dir, store, writer, log } = node;
  const etcd = connectEtcd(settings);
  const keyspace = new Keyspace(etcd, chain.id);
  const membership = new Membership(node, keyspace, self);
  const inspection = new Inspection(node, keyspace, settings);
  const nextRound = wakeableTimer();
  const newTerm = (): string => `${self.id} ${randomUUID()}`;
  let term = newTerm();
  let isCheckedIn = false;
  let hurryUntilMs = 0;
  let isStopping = false;
  /** `--resume-writing` counts only until this node has once agreed with etcd. */
  let isVouchedFor = resumeWriting === true;
  let renewedMs = 0;
  let trimmed = 0;
  let compacted = { atMs: performance.now(), revision: '' };

  async function append(ownTerm: string, blocks: Sealed[]): Promise<void> {
    let parent: Position = store.head;
    for (const { block, head } of blocks) {
      const bytes = encodeBlock(block);
      const endMs = performance.now() + GIVE_UP_MS;
      let counts: boolean | undefined;
      while (counts === undefined) {
        counts = await keyspace.append(ownTerm, parent, head, bytes).catch(async (error) => {
          if (isStopping || performance.now() > endMs) throw error;
          return sleep(RETRY_MS, undefined);
        });
      }
      if (!counts) throw new Error(`etcd refused block ${head.height}, since this node is no longer the writer`);
      parent = head;
    }
  }

  /** Trims the tail to what two nodes have stored. */
  async function tidy({ members, revision }: ClusterState): Promise<void> {
    const [, second = 0] = members.map(({ height }) => height).sort((a, b) => b - a);
    if (second > trimmed) await keyspace.trim(second);
    trimmed = Math.max(trimmed, second);
    if (!inspection.mayCompact || performance.now() - compacted.atMs < COMPACT_INTERVAL_MS) return;
    const earlier = compacted.revision;
    compacted = { atMs: performance.now(), revision };
    if (earlier && !(await keyspace.compact(earlier))) inspection.noteCompactionRefused();
  }

  async function applyTail(height: number): Promise<void> {
    const endMs = performance.now() + ROUND_MS;
    while (store.head.height < height && !follower.halt) {
      const from = store.head.height + 1;
      const blocks = await keyspace.tail(from);
      if (blocks.length === 0) return;
      await writer.adopt(from, blocks).catch((error) => {
        if (!(error instanceof UnknownFormat)) throw error;
        follower.giveUp(error);
      });
      if (performance.now() > endMs) return nextRound.wake();
    }
  }

  /** Why this node may not write on from etcd's head, which was read when the store was at `heightBefore`. */
  async function ineligibleReason(head: Position | undefined, heightBefore: number): Promise<string | undefined> {
    const { height } = store.head;
    if (head && height < head.height) return `it is at height ${height}, and etcd at ${head.height}`;
    if (head && head.hash !== (await store.read((view) => view.hashAt(head.height)))) {
      return `etcd has another block at height ${head.height} than this store`;
    }
    if (!writer.signer) return `${dir.path} holds no current writer key`;
    if (follower.lag > 0) return `it is at height ${height}, and a peer at ${height + follower.lag}`;
    if (isVouchedFor) return undefined;
    const known = Math.max(heightBefore, signedHeight(dir));
    if (!head) {
      const isUntried = follower.links.some(({ problem }) => problem === undefined);
      const hold = isUntried ? 'its peers have not answered' : holdOn(dir, height);
      return hold && `etcd holds no head of this chain, and ${hold}`;
    }
    if (head.height < known) {
      const remedy = 'start the node with the highest block with --resume-writing';
      return `etcd has lost blocks: it ends at height ${head.height}, and this node has seen ${known}; ${remedy}`;
    }
    return height > head.height ? STANDING_BY : undefined;
  }

  async function standFor({ head }: ClusterState, heightBefore: number): Promise<string | undefined> {
    const cause = await ineligibleReason(head, heightBefore);
    if (cause || isStopping) return cause;
    const ownTerm = newTerm();
    term = ownTerm;
    renewedMs = performance.now();
    // An append needs the term too, so no block can follow this head but this node's own.
    if (!(await keyspace.elect(ownTerm, head, store.head))) return STANDING_BY;
    if (isStopping) return undefined;
    isVouchedFor = false;
    trimmed = 0;
    noteFollowing(dir);
    await writer.start({ append: (blocks) => append(ownTerm, blocks), onFailure: nextRound.wake });
    log.info({ height: store.head.height }, 'elected as the writer');
    return undefined;
  }

  const canWrite = (): boolean => writer.signer !== undefined && !follower.halt && !store.failure;

  /** Gives why this node does not write. */
  async function round(): Promise<string | undefined> {
    const startMs = performance.now();
    const { height } = store.head;
    const overdue = membership.state?.head?.height ?? 0;
    const state = await membership.checkIn(term, canWrite());
    if (isStopping) return undefined;
    if (state.isPrivate) makePrivate(node);
    if (state.head) noteFollowing(dir);
    follower.setMembers(state.members.map(({ addresses }) => addresses));
    const logKey = node.logKey.reconcile(state.logKey, writer.isActive);
    if (logKey) await keyspace.shareLogKey(logKey);

    if (state.term === term && writer.isActive) {
      renewedMs = startMs;
      await tidy(state);
      return undefined;
    }
    if (writer.isActive) await writer.stop('its lease ran out');
    if (state.term === term) await keyspace.resign(term);
    if (follower.halt || store.failure) return follower.halt ?? store.failure?.message;
    const isVacant = state.term === undefined || state.term === term;
    // While there is a writer, blocks come from peers, and etcd gives only those that are late.
    await applyTail(isVacant ? (state.head?.height ?? 0) : overdue);
    if (follower.halt) return follower.halt;
    if (isVacant) return standFor(state, height);
    if ((state.head?.height ?? 0) >= height) isVouchedFor = false;
    return STANDING_BY;
  }

  async function run(): Promise<void> {
    for (let told: string | undefined; !isStopping; ) {
      const before = membership.state;
      const reason = await round().catch(messageOf);
      if (isStopping) return;
      isCheckedIn = membership.state !== before;
      if (reason && writer.isActive && performance.now() - renewedMs > GIVE_UP_MS) await writer.stop(reason);
      if (reason && !writer.isActive) writer.reason = reason;
      if (reason && reason !== told) log[reason === STANDING_BY ? 'info' : 'warn']({ cause: reason }, 'failover');
      told = reason;
      inspection.update(isCheckedIn && store.head.height >= (before?.head?.height ?? Infinity));
      await nextRound.sleep(!writer.isActive && performance.now() < hurryUntilMs ? RETRY_MS : ROUND_MS);
    }
  }

  // The writer may be the peer that leaves, and its place is then vacant or about to be.
  follower.onPeerLeft = () => {
    if (writer.isActive || !isCheckedIn) return;
    hurryUntilMs = performance.now() + ROUND_MS;
    nextRound.wake();
  };
  const running = run();
  const briefly = (work: Promise<unknown>): Promise<unknown> => within(LEAVE_TIMEOUT_MS, work).catch(() => {});
  return {
    inspection,
    get others() {
      return membership.others;
    },
    get standbys() {
      return isCheckedIn ? membership.countStandbys(canWrite()) : 0;
    },
    get canWrite() {
      return isCheckedIn && canWrite();
    },
    get isStandingBy() {
      return writer.reason === STANDING_BY;
    },
    get holdsLease() {
      return performance.now() - renewedMs < 1000 * LEASE_SECONDS;
    },
    async resign() {
      isStopping = true;
      nextRound.wake();
      // A round that is under way may still win the election.
      await briefly(Promise.all([keyspace.resign(term), running.then(() => keyspace.resign(term))]));
    },
    async close() {
      await briefly(membership.checkOut());
      etcd.close();
      await running;
    },
  };
}
