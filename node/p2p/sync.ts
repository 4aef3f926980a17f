// Fetches the blocks that a follower lacks, from one peer at a time.
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { BlockFault, UnknownFormat } from '../../chain/replay.js';
import { makePrivate } from '../directory/privacy.js';
import type { Follower } from './follower.js';
import { fetchHeaderChain, type HeaderChain } from './header-chain.js';
import { AWAIT_BLOCK_MS, POLL_INTERVAL_MS, SILENCE_MS } from './limits.js';
import type { LocalNode } from './local-node.js';
import { PeerFault, type Reply } from './messages.js';
import type { Peer } from './peer.js';
import type { Source } from './source.js';

const FIRST_RETRY_MS = 5;
/** After this the next peer is asked, so that a slow one cannot hold the follower back. */
const MAX_PULL_MS = 5000;
/** The writer that a peer spoke of is asked only when the named peers have had nothing for this long. */
const PATIENCE_MS = 1000;

export interface Sync {
  /** Gives whether the store has reached `height` in time. */
  awaitHeight(height: number): Promise<boolean>;
  /** Ends when the follower halts. */
  run(): Promise<void>;
}

export function createSync(node: LocalNode, follower: Follower): Sync {
  const { chain, store, writer } = node;
  const waiting = new Set<{ height: number; finish(isHeld: boolean): void }>();
  const headerChains = new WeakMap<Peer, HeaderChain>();
  const isBehind = (): boolean => !follower.halt && !writer.isActive && (follower.lag > 0 || waiting.size > 0);
  store.onCommit(() => {
    for (const each of waiting) if (each.height <= store.head.height) each.finish(true);
  });

  /** Those of the blocks that no retired key can have made up. */
  async function vouched({ link, peer }: Source, from: number, blocks: Uint8Array[]): Promise<Uint8Array[]> {
    if (follower.authority.counter === store.head.authority.counter) return blocks;
    let headers = headerChains.get(peer);
    if (!headers || headers.height < from) {
      const head = follower.sources.find((source) => source.link === link)?.head;
      if (!head || head.height < from) return [];
      headers = await fetchHeaderChain(chain, peer, from, head);
      headerChains.set(peer, headers);
    }
    const covered = blocks.slice(0, headers.height - from + 1);
    await headers.check(from, covered);
    return covered;
  }

  /** Any failure but a bad block is this node's own, and blames no peer. */
  async function keep(peer: Peer, from: number, blocks: Uint8Array[], isPrivate: boolean): Promise<void> {
    try {
      if (isPrivate) makePrivate(node);
      await writer.adopt(from, blocks);
    } catch (error) {
      if (!(error instanceof BlockFault) || error instanceof UnknownFormat) return follower.giveUp(error);
      if (error.rule === 'link' && error.height > 1) {
        const [parent] = (await peer.call('headers', { from: error.height - 1, count: 1 })).headers;
        if (parent) follower.hear(parent, peer);
      }
      if (!follower.halt) throw new PeerFault(error.message);
    }
  }

  async function pull(source: Source): Promise<void> {
    const { peer } = source;
    const endMs = performance.now() + MAX_PULL_MS;
    let from = store.head.height + 1;
    let next: Promise<Reply<'blocks'>> | undefined = peer.call('blocks', { from });
    while (next) {
      const reply: Reply<'blocks'> = await next;
      const blocks = await vouched(source, from, reply.blocks);
      if (blocks.length === 0 || follower.halt) return;
      const after = from + blocks.length;
      next = reply.height >= after && performance.now() < endMs ? peer.call('blocks', { from: after }) : undefined;
      // The request leaves before this range is verified, so that the next one arrives meanwhile.
      if (next) await Promise.race([next.catch(() => {}), letOthersRun()]);
      await keep(peer, from, blocks, reply.isPrivate);
      if (store.head.height < after - 1) return;
      from = after;
    }
  }

  /** One of the peers may know of a change of writers that another one hides. */
  async function hearEveryone(): Promise<void> {
    const endMs = performance.now() + SILENCE_MS;
    const isUntried = (): boolean => follower.links.some(({ problem }) => problem === undefined);
    while (!follower.halt && isUntried() && performance.now() < endMs) await follower.news.sleep(20);
  }

  const rank = ({ link, proof }: Source): number => 2 * link.failures + Number(!proof);

  return {
    async awaitHeight(height) {
      if (height <= store.head.height) return true;
      return new Promise((resolve) => {
        const finish = (isHeld: boolean): void => {
          clearTimeout(timer);
          waiting.delete(waiter);
          resolve(isHeld);
        };
        const waiter = { height, finish };
        const timer = setTimeout(finish, AWAIT_BLOCK_MS, false);
        waiting.add(waiter);
        if (follower.halt) finish(false);
        follower.news.wake();
      });
    },

    async run() {
      await hearEveryone();
      for (let retryMs = FIRST_RETRY_MS, progressMs = performance.now(); !follower.halt; ) {
        const { height } = store.head;
        const isPatient = performance.now() - progressMs < PATIENCE_MS;
        const sources = follower.sources.filter(({ isNamed }, _, all) => isNamed || !isPatient || all.length === 1);
        for (const source of sources.sort((a, b) => rank(a) - rank(b))) {
          const startMs = performance.now();
          if (isBehind()) await pull(source).catch((error) => source.peer.drop(error));
          if (store.head.height > height && performance.now() - startMs < PATIENCE_MS) break;
        }
        if (isBehind() && store.head.height === height) {
          await follower.news.sleep(retryMs);
          retryMs = Math.min(2 * retryMs, POLL_INTERVAL_MS);
        } else {
          if (!isBehind()) await follower.news.sleep(POLL_INTERVAL_MS);
          retryMs = FIRST_RETRY_MS;
          progressMs = performance.now();
        }
      }
      for (const each of waiting) each.finish(false);
    },
  };
}
