// The committed chain: its blocks, state and indexes in one LevelDB, changed by one synced batch at a time.
import { LRUCache } from 'lru-cache';
import { decodeHeader, type Head, headShape, isSigned } from '../../chain/block.js';
import { toHex, utf8 } from '../../chain/bytes.js';
import { encode } from '../../chain/codec.js';
import type { Sealed } from '../../chain/draft.js';
import { type Chain, chainFromHeader } from '../../chain/identity.js';
import { rangeHash, rootOf } from '../../chain/merkle.js';
import { type Key, keyOf, type Loader } from '../../chain/records.js';
import { assert, messageOf } from '../../chain/refusal.js';
import { supplyShape } from '../../chain/totals.js';
import { formatGenesis, type Genesis, genesisHead, genesisRecords } from '../../genesis/genesis.js';
import { nativeCrypto } from '../crypto/native-crypto.js';
import { type Corruption, checkedContent, checksummed, DAMAGED } from './checksum.js';
import { type Database, StoreDamage, WRITE_BUFFER_BYTES } from './database.js';
import { END, layout, ordinalAtEnd, PAGE_SIZE, type Page, pageShape } from './layout.js';
import { UsageLog } from './usage/log.js';
import { UsedKeys } from './used-keys.js';
import { version1Notices, writeVersion } from './version.js';
import { View } from './view.js';
import { writeBlock, writeRecord } from './writes.js';

/** Records kept in memory. An active account takes two, or three if its key has a budget. */
const CACHED_RECORDS = 120_000;
/** More blocks than LevelDB's log can hold, at 1 kB or more each. */
const BLOCKS_IN_LOG = WRITE_BUFFER_BYTES / 1024;

/** LevelDB skips a damaged record of its log when it opens, and says nothing. So the end of the chain is checked. */
async function checkEnd(view: View): Promise<void> {
  const { head, chain } = view;
  const keys = await view.db
    .keys({ gte: layout.headers, lt: layout.headers + END, reverse: true, limit: BLOCKS_IN_LOG })
    .all();
  const last = keys[0] ? ordinalAtEnd(keys[0]) : 0;
  if (last < head.height) {
    throw new StoreDamage(`the store is cut off: its blocks end at height ${last}, and its state is at ${head.height}`);
  }
  for (let index = 0; index < Math.min(last, BLOCKS_IN_LOG); index++) {
    if (ordinalAtEnd(keys[index] ?? '') !== last - index) {
      throw new StoreDamage(`the store is damaged: block ${last - index} is missing`);
    }
  }
  if (last === 0) return;
  const signed = view.signedHeader(last);
  const header = decodeHeader(signed.header);
  const roots = [rootOf(chain.crypto, head.frontier), rangeHash(chain.crypto, view.node, [0, header.size])];
  const agrees = head.hash === view.hashAt(last) && roots.every((root) => toHex(root) === header.root);
  const { supply, size, timeMs } = header;
  const sameTotals =
    Buffer.compare(encode(headShape, { ...head, supply, size, timeMs }), encode(headShape, head)) === 0;
  if (!agrees || !sameTotals || !isSigned(chain, signed, header)) {
    throw new StoreDamage(`the store is damaged: block ${last} does not agree with its signature or with the head`);
  }
}

export class Store {
  /** The last committed block. */
  head: Head;
  /**
   * Why the store takes no more blocks. After a failed write, LevelDB may lose later ones that it reports as synced.
   * After a corrupt read, the state cannot be trusted.
   */
  failure: Error | undefined;
  readonly usage: UsageLog;
  #lastPage: Page;
  #isCommitting = false;
  #usedKeys: UsedKeys | undefined;
  /** By size and not by `max`, which would allocate all of it at once. The oldest record leaves first, used or not. */
  readonly #cache = new LRUCache<string, { record: unknown }>({ maxSize: CACHED_RECORDS, sizeCalculation: () => 1 });
  readonly #listeners = new Set<(blocks: Sealed[]) => void>();

  readonly #corruptionListeners = new Set<(corruption: Corruption) => void>();

  private constructor(
    readonly db: Database,
    readonly chain: Chain,
    private readonly filterWords?: number,
  ) {
    const view = new View(db, chain, undefined, this.distrust);
    const { size } = view.head;
    this.head = view.head;
    this.#lastPage = Array.from({ length: size % PAGE_SIZE }, (_, index) =>
      view.stored(size - (size % PAGE_SIZE) + index),
    );
    // A view keeps the last page that it read, which may have grown since.
    this.usage = new UsageLog(size, (seq) =>
      (seq < size ? view : new View(db, chain, undefined, this.distrust)).entry(seq),
    );
  }

  /** The chain that a database holds, if it holds one. */
  static chainIn(db: Database): Chain | undefined {
    const header = db.getSync(layout.identity);
    return header && chainFromHeader(checkedContent(layout.identity, header), nativeCrypto);
  }

  /** Writes block 0 into an empty database. */
  static async create(db: Database, genesis: Genesis): Promise<Store> {
    assert((await db.keys({ limit: 1 }).all()).length === 0, 'a new store is empty');
    const chained = db.batch();
    for (const [key, notice] of version1Notices(genesis.chain)) chained.put(key, notice);
    const batch = checksummed(chained);
    writeVersion(batch);
    batch.put(layout.genesis, utf8(formatGenesis(genesis.file)));
    batch.put(layout.identity, genesis.chain.header);
    const head = genesisHead(genesis);
    batch.put(layout.head, encode(headShape, head));
    batch.put(layout.openingSupply, encode(supplyShape, head.supply));
    for (const change of genesisRecords(genesis)) writeRecord(batch, change);
    await batch.write();
    return new Store(db, genesis.chain);
  }

  /** `filterWords` sizes the filter of idempotency keys. */
  static async open(db: Database, chain: Chain, filterWords?: number): Promise<Store> {
    await checkEnd(new View(db, chain));
    return new Store(db, chain, filterWords);
  }

  /** Ends all writing. Anyone may read `failure`, so only the listeners hear which record it was. */
  readonly distrust = (corruption: Corruption): void => {
    if (this.failure) return;
    this.failure = new StoreDamage(DAMAGED);
    for (const listener of this.#corruptionListeners) listener(corruption);
  };

  #load<T>(key: Key<T>): T | undefined {
    return new View(this.db, this.chain, undefined, this.distrust).record(key);
  }

  /** One committed record. For several that must agree, use `read`. */
  readonly record: Loader = <T>(key: Key<T>): T | undefined => {
    // An idempotency key is mostly asked for once, and in the cache it would only push an account out.
    if (key.startsWith(keyOf.request.prefix)) {
      this.#usedKeys ??= new UsedKeys(this.db, this.filterWords);
      return this.#usedKeys.mayHave(key) ? this.#load(key) : undefined;
    }
    let cached = this.#cache.peek(key);
    if (!cached) {
      cached = { record: this.#load(key) };
      this.#cache.set(key, cached);
    }
    return cached.record as T | undefined;
  };

  /** Runs `query` on a snapshot, so that no two of its reads straddle a commit. */
  async read<T>(query: (view: View) => T | Promise<T>): Promise<T> {
    const snapshot = this.db.snapshot();
    try {
      return await query(new View(this.db, this.chain, snapshot, this.distrust));
    } finally {
      await snapshot.close();
    }
  }

  /** Makes the next blocks durable, all or none. */
  async commit(blocks: Sealed[]): Promise<void> {
    if (this.failure) throw this.failure;
    assert(!this.#isCommitting, 'one commit at a time');
    let { head } = this;
    let page = this.#lastPage;
    const batch = checksummed(this.db.batch());
    for (const sealed of blocks) {
      assert(sealed.head.height === head.height + 1, 'blocks are committed in order');
      page = writeBlock(batch, head, page, sealed);
      this.usage.add(batch, sealed.transitions);
      head = sealed.head;
    }
    if (page.length > 0) batch.put(layout.page(Math.floor(head.size / PAGE_SIZE)), encode(pageShape, page));
    batch.put(layout.head, encode(headShape, head));

    this.#isCommitting = true;
    try {
      await batch.write();
    } catch (error) {
      this.failure = new Error(
        `the disk refused block ${this.head.height + 1} (${messageOf(error)}); mend the cause and restart`,
      );
      throw this.failure;
    } finally {
      this.#isCommitting = false;
    }

    this.head = head;
    this.#lastPage = page;
    this.usage.confirm();
    for (const { changes } of blocks) for (const [key, record] of changes) this.#remember(key, record);
    for (const listener of this.#listeners) listener(blocks);
  }

  #remember(key: Key, record: unknown): void {
    if (key.startsWith(keyOf.request.prefix)) this.#usedKeys?.add(key);
    else if (record === undefined) this.#cache.delete(key);
    else {
      const cached = this.#cache.peek(key);
      if (cached) cached.record = record;
      // A new hold is read again as soon as its call ends.
      else if (key.startsWith(keyOf.hold.prefix)) this.#cache.set(key, { record });
    }
  }

  /** Calls `listener`, which must not throw, after each commit. Gives the way to stop that. */
  onCommit(listener: (blocks: Sealed[]) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Calls `listener`, which must not throw, at the first corrupt read. */
  onCorruption(listener: (corruption: Corruption) => void): void {
    this.#corruptionListeners.add(listener);
  }

  close(): Promise<void> {
    return this.db.close();
  }
}
