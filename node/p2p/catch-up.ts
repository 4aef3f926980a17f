// Lets a read on a follower see every write that any node has acknowledged: it asks the writer for its height, and
// waits for that block.
import { within } from '../time/within.js';
import type { Follower } from './follower.js';
import { FIND_WRITER_MS, POLL_INTERVAL_MS } from './limits.js';
import type { Peer } from './peer.js';
import type { PeerServer } from './serve.js';
import type { Sync } from './sync.js';

/** Null if the peer no longer writes. On `/zeq/1`, a request for no blocks gives the height. */
async function heightOf(peer: Peer): Promise<number | null> {
  return (await (peer.knows('height') ? peer.call('height', {}) : peer.call('blocks', { from: 0 }))).height;
}

export function createCatchUp(server: PeerServer, follower: Follower, sync: Sync): () => Promise<boolean> {
  /** The question that is under way, and the next one, which all reads that arrive meanwhile share. */
  let current: Promise<unknown> = Promise.resolve();
  let next: Promise<number | undefined> | undefined;

  /** Waits for a writer only if there was one a moment ago, as in a handover. */
  async function ask(): Promise<number | undefined> {
    for (const endMs = performance.now() + FIND_WRITER_MS; !follower.halt; ) {
      if (server.isWriter()) return server.node.store.head.height;
      const peer = follower.writer?.peer;
      const height = peer ? await heightOf(peer).catch(() => null) : null;
      if (height !== null) return height;
      if (peer) follower.forgetWriter(peer);
      if (performance.now() > endMs || follower.writerLostMs > POLL_INTERVAL_MS + FIND_WRITER_MS) break;
      await follower.askAllSoon();
    }
    return undefined;
  }

  /** A read never uses a question that left before it arrived, since that answer may be older than the caller's write. */
  function writerHeight(): Promise<number | undefined> {
    if (next) return next;
    next = current.then(() => {
      next = undefined;
      return ask();
    });
    current = next;
    return next;
  }

  return async () => {
    const height = await within(FIND_WRITER_MS, writerHeight());
    return height !== undefined && sync.awaitHeight(height);
  };
}
