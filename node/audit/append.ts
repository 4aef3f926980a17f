// Adds blocks from outside to a store. Followers, audits, imports and rebuilds all come through here.
import type { Loader, Sealed } from '../../chain/draft.js';
import type { Key } from '../../chain/records.js';
import { BlockFault, type PutOff, replayBlock } from '../../chain/replay.js';
import type { Store } from '../store/store.js';
import { signatureBatch } from './signatures.js';

function replayAll(store: Store, blocks: Uint8Array[], putOff?: PutOff): { good: Sealed[]; fault?: BlockFault } {
  const good: Sealed[] = [];
  const changed = new Map<Key, unknown>();
  const load: Loader = <T>(key: Key<T>) => (changed.has(key) ? (changed.get(key) as T | undefined) : store.record(key));
  for (const bytes of blocks) {
    try {
      const sealed = replayBlock(store.chain, good.at(-1)?.head ?? store.head, bytes, load, putOff);
      good.push(sealed);
      for (const [key, record] of sealed.changes) changed.set(key, record);
    } catch (error) {
      if (error instanceof BlockFault) return { good, fault: error };
      throw error;
    }
  }
  return { good };
}

/**
 * Verifies the blocks that follow the store's head, in full, and commits them. At a bad one it commits those before
 * it and throws a `BlockFault`; any other error is this node's own. One call at a time, of about `BATCH_BYTES`.
 */
export async function appendBlocks(store: Store, blocks: Uint8Array[]): Promise<Sealed[]> {
  const signatures = signatureBatch();
  const quick = replayAll(store, blocks, signatures.add);
  const { good, fault } = (await signatures.allHold()) && !quick.fault ? quick : replayAll(store, blocks);
  if (good.length > 0) await store.commit(good);
  if (fault) throw fault;
  return good;
}
