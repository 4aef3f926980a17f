// Replays a whole chain into a new store. Verifying, importing and rebuilding differ only in what they do with it.
import type { Sealed } from '../../chain/draft.js';
import { messageOf, Refusal } from '../../chain/refusal.js';
import { parseGenesis } from '../../genesis/genesis.js';
import type { Engine } from '../compute/types.js';
import { BATCH_BYTES } from '../limits.js';
import { nativeCrypto } from '../native-crypto.js';
import { openDatabase } from '../store/database.js';
import { END, layout, ordinalAtEnd } from '../store/layout.js';
import { Store } from '../store/store.js';
import { type Database, StoreDamage, View } from '../store/view.js';
import { appendBlocks } from './append.js';
import type { ChainSource } from './export.js';
import { type Recomputed, recompute } from './recompute.js';

export interface AuditOptions {
  /** Refuses any other chain. */
  trustedId?: string | undefined;
  onProgress?: ((height: number, of: number) => void) | undefined;
  /** Runs the computes again with this engine, and counts them. */
  recompute?: { engine: Engine; count: Recomputed } | undefined;
}

/** The blocks of a store, with no trust in its head, state or indexes. */
export async function storedChain(db: Database): Promise<ChainSource> {
  const bytes = db.getSync(layout.genesis);
  let genesis: ChainSource['genesis'];
  try {
    genesis = parseGenesis(bytes ?? Buffer.from('{}'), nativeCrypto);
  } catch (error) {
    throw new StoreDamage(`the store is damaged at height 0: its genesis cannot be read (${messageOf(error)})`);
  }
  const view = new View(db, genesis.chain);
  const [last] = await db.keys({ gte: layout.headers, lt: layout.headers + END, reverse: true, limit: 1 }).all();
  const height = last ? ordinalAtEnd(last) : 0;

  async function* batches(): AsyncGenerator<Uint8Array[]> {
    for (let next = 1; next <= height; ) {
      const batch: Uint8Array[] = [];
      try {
        for (let size = 0; next <= height && size < BATCH_BYTES; next++) {
          batch.push(view.block(next));
          size += batch.at(-1)?.length ?? 0;
        }
      } catch (error) {
        yield batch;
        throw new StoreDamage(`block ${next} cannot be read: ${messageOf(error)}`);
      }
      yield batch;
    }
  }
  return { genesis, height, hash: view.hashAt(height), batches: batches() };
}

/** Gives the new store at `path`, open. Throws at the first fault, with its height, and then leaves it closed. */
export async function replayInto(path: string, source: ChainSource, options: AuditOptions): Promise<Store> {
  const { id } = source.genesis.chain;
  if (options.trustedId !== undefined && options.trustedId !== id) {
    throw new Refusal('bad_input', `this is chain ${id}, and the trusted genesis is of chain ${options.trustedId}`);
  }
  const db = await openDatabase(path, true);
  try {
    const store = await Store.create(db, source.genesis);
    let committed: Sealed[] = [];
    store.onCommit((blocks) => {
      committed = blocks;
    });
    for await (const batch of source.batches) {
      committed = [];
      await appendBlocks(store, batch);
      for (const { head, transitions } of options.recompute ? committed : []) {
        const { engine, count } = options.recompute as NonNullable<AuditOptions['recompute']>;
        for (const transition of transitions) await recompute(engine, transition, head.height, count);
      }
      options.onProgress?.(store.head.height, source.height);
    }
    if (store.head.hash !== source.hash) {
      throw new Refusal('bad_input', `the export is altered at height ${source.height}: that is not its declared head`);
    }
    return store;
  } catch (error) {
    await db.close();
    throw error;
  }
}
