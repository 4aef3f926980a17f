// Reads by key, at one moment of the store.
import {
  encodeBlock,
  type Head,
  type Header,
  headerShape,
  headShape,
  type SignedHeader,
  signedHeaderShape,
} from '../../chain/block.js';
import { decode, decodeItem } from '../../chain/codec.js';
import { KEPT_LEVEL } from '../../chain/draft.js';
import type { Chain } from '../../chain/identity.js';
import { leafHash, type NodeReader, nodeHash } from '../../chain/merkle.js';
import { mintedCoin } from '../../chain/ops/mint.js';
import { noAccount } from '../../chain/ops/rule.js';
import type { Account } from '../../chain/records.js';
import { type Coin, type Key, keyOf, shapeOf } from '../../chain/records.js';
import { messageOf } from '../../chain/refusal.js';
import { type Shape, uint } from '../../chain/shape.js';
import { firstSeqOf, TOKEN_PERIOD } from '../../chain/token-id.js';
import { type Supply, supplyShape } from '../../chain/totals.js';
import { decodeTransition, type OpType, type Transition } from '../../chain/transition.js';
import { asCorruption, Corruption, checkedContent } from './checksum.js';
import { type Database, StoreDamage } from './database.js';
import { describeKey, END, layout, ordinal, PAGE_SIZE, type Page, pageShape, storedShape } from './layout.js';

const ENTRIES_AT_ONCE = 100;

export type Row = [key: string, value: Uint8Array];
export type Snapshot = ReturnType<Database['snapshot']>;

/** A transition with the height of its block. */
export type Entry<T extends OpType = OpType> = Transition<T> & { height: number };

function damage(what: string, cause: string): StoreDamage {
  return new StoreDamage(`the store is damaged: ${what} ${cause}`);
}

/** Throws a 404 if the store or the view has no such account. */
export function accountIn(records: Pick<View, 'record'>, zid: string): Account {
  const account = records.record(keyOf.account(zid));
  if (!account) throw noAccount(zid);
  return account;
}

export class View {
  #head: Head | undefined;
  #pages: Map<number, Uint8Array | undefined> | undefined;
  readonly #headers = new Map<number, { signed: SignedHeader; header?: Header }>();
  readonly #options: { snapshot: Snapshot } | undefined;

  constructor(
    readonly db: Database,
    readonly chain: Chain,
    snapshot?: Snapshot,
    private readonly onCorruption?: (corruption: Corruption) => void,
  ) {
    this.#options = snapshot && { snapshot };
  }

  readonly #fail = (cause: unknown): never => {
    const error = asCorruption(cause);
    if (error instanceof Corruption) this.onCorruption?.(error);
    throw error;
  };

  bytes(key: string): Uint8Array | undefined {
    try {
      const value = this.#options ? this.db.getSync(key, this.#options) : this.db.getSync(key);
      return value && checkedContent(key, value);
    } catch (error) {
      return this.#fail(error);
    }
  }

  /** As `bytes`, for many keys in one call, off the main thread. */
  many(keys: string[]): Promise<(Uint8Array | undefined)[]> {
    return this.db
      .getMany(keys, { ...this.#options })
      .then((values) => values.map((value, index) => value && checkedContent(keys[index] as string, value)))
      .catch(this.#fail);
  }

  async needMany(keys: string[]): Promise<Uint8Array[]> {
    const values = await this.many(keys);
    const missing = keys.find((_, index) => !values[index]);
    if (missing) throw damage(describeKey(missing), 'is missing');
    return values as Uint8Array[];
  }

  rows(range: { gt?: string; gte?: string; lt: string; limit: number; reverse?: boolean }): Promise<Row[]> {
    return this.db
      .iterator({ ...this.#options, ...range })
      .all()
      .then((rows) => rows.map(([key, value]): Row => [key, checkedContent(key, value)]))
      .catch(this.#fail);
  }

  #find<T>(shape: Shape<T>, key: string, what: string): T | undefined {
    const bytes = this.bytes(key);
    try {
      return bytes && decode(shape, bytes);
    } catch (error) {
      throw damage(what, `cannot be read (${messageOf(error)})`);
    }
  }

  #need<T>(shape: Shape<T>, key: string, what: string): T {
    const value = this.#find(shape, key, what);
    if (value === undefined) throw damage(what, 'is missing');
    return value;
  }

  get head(): Head {
    this.#head ??= this.#need(headShape, layout.head, 'the head');
    return this.#head;
  }

  /** Up to `limit` keys that start with `prefix` and go on with less than `below`, the last one first. */
  range(prefix: string, limit: number, below = END): Promise<Row[]> {
    return this.rows({ gte: prefix, lt: prefix + below, reverse: true, limit });
  }

  record<T>(key: Key<T>): T | undefined {
    if (!key.startsWith(keyOf.coin.prefix)) return this.#find(shapeOf(key), key, `the record ${key}`);
    const mint = this.mintOf(key.slice(1));
    return mint && (this.coinOf(mint) as T);
  }

  coinOf({ seq, op, effects }: Transition<'mint'>): Coin {
    const key = keyOf.coin(effects.tokenId);
    return this.#find(shapeOf(key), key, `the record ${key}`) ?? mintedCoin(seq, op, effects, effects.userShareZeqali);
  }

  /** A block's figures need its own header and its parent's, so the last few are kept. */
  #headerAt(height: number): { signed: SignedHeader; header?: Header } {
    let known = this.#headers.get(height);
    if (!known) {
      if (this.#headers.size === 4) this.#headers.delete(this.#headers.keys().next().value as number);
      known = {
        signed: this.#need(signedHeaderShape, layout.headers + ordinal(height), `the header of block ${height}`),
      };
      this.#headers.set(height, known);
    }
    return known;
  }

  signedHeader(height: number): SignedHeader {
    return this.#headerAt(height).signed;
  }

  /** Block 0 has none. */
  header(height: number): Header | undefined {
    if (height === 0) return undefined;
    const known = this.#headerAt(height);
    known.header ??= decode(headerShape, known.signed.header);
    return known.header;
  }

  /** The number of transitions up to the end of a block. */
  sizeAt(height: number): number {
    return this.header(height)?.size ?? 0;
  }

  supplyAt(height: number): Supply {
    return this.header(height)?.supply ?? this.#need(supplyShape, layout.openingSupply, 'the supply at block 0');
  }

  /** The genesis file. */
  genesis(): Uint8Array {
    const bytes = this.bytes(layout.genesis);
    if (!bytes) throw damage('the genesis', 'is missing');
    return bytes;
  }

  hashAt(height: number): string {
    return height === 0 ? this.chain.id : this.chain.crypto.sha256Hex(this.signedHeader(height).header);
  }

  heightOf(hash: string): number | undefined {
    const height = hash === this.chain.id ? 0 : this.#find(uint, layout.height(hash), `the index of block ${hash}`);
    return height !== undefined && this.hashAt(height) === hash ? height : undefined;
  }

  /** Reads the pages of scattered transitions in one call, off the main thread. */
  async prefetch(seqs: number[]): Promise<void> {
    const indexes = [...new Set(seqs.map((seq) => Math.floor(seq / PAGE_SIZE)))];
    const pages = await this.many(indexes.map(layout.page));
    this.#pages = new Map(indexes.map((index, place) => [index, pages[place]]));
  }

  /** These transitions, read off the main thread. Each may need a whole page, so a long list is read in parts. */
  async entries<T extends OpType = OpType>(seqs: number[]): Promise<Entry<T>[]> {
    const entries: Entry<T>[] = [];
    for (let start = 0; start < seqs.length; start += ENTRIES_AT_ONCE) {
      const part = seqs.slice(start, start + ENTRIES_AT_ONCE);
      await this.prefetch(part);
      for (const seq of part) entries.push(this.entry<T>(seq));
    }
    return entries;
  }

  stored(seq: number): Page[number] {
    const index = Math.floor(seq / PAGE_SIZE);
    if (!this.#pages?.has(index)) this.#pages = new Map([[index, this.bytes(layout.page(index))]]);
    const page = this.#pages.get(index);
    let stored: Page[number] | undefined;
    try {
      stored = page && decodeItem(storedShape, page, seq % PAGE_SIZE);
    } catch (error) {
      throw damage(`transition ${seq}`, `cannot be read (${messageOf(error)})`);
    }
    if (!stored) throw damage(`transition ${seq}`, 'is missing');
    return stored;
  }

  /** `T` is for callers that know the type from an index. */
  entry<T extends OpType = OpType>(seq: number): Entry<T> {
    const { height, leaf } = this.stored(seq);
    return Object.assign(decodeTransition(leaf), { height }) as unknown as Entry<T>;
  }

  mintOf(tokenId: string): Entry<'mint'> | undefined {
    for (let seq = firstSeqOf(this.chain, tokenId) ?? Infinity; seq < this.head.size; seq += TOKEN_PERIOD) {
      const entry = this.entry(seq);
      if (entry.type === 'mint' && entry.effects.tokenId === tokenId) return entry;
    }
    return undefined;
  }

  mintClosing(charge: unknown): Entry<'mint'> | undefined {
    if (typeof charge !== 'number' || !Number.isInteger(charge) || charge < 0 || charge + 1 >= this.head.size)
      return undefined;
    const entry = this.entry(
      this.#find(uint, layout.mintClosing(charge), `the index of charge ${charge}`) ?? charge + 1,
    );
    return entry.type === 'mint' && entry.op.charge === charge ? entry : undefined;
  }

  /** The seq that an index entry holds. */
  seqIn(key: string): number | undefined {
    return this.#find(uint, key, describeKey(key));
  }

  #page(seq: number): Page {
    return this.#need(pageShape, layout.page(Math.floor(seq / PAGE_SIZE)), `transition ${seq}`);
  }

  /** A block as it travels, from height 1. */
  block(height: number): Uint8Array {
    const signed = this.signedHeader(height);
    const start = this.sizeAt(height - 1);
    const end = this.sizeAt(height);
    const transitions: Uint8Array[] = [];
    for (let seq = start, page: Page = []; seq < end; seq++) {
      if (seq === start || seq % PAGE_SIZE === 0) page = this.#page(seq);
      const stored = page[seq % PAGE_SIZE];
      if (!stored) throw damage(`transition ${seq}`, 'is missing');
      transitions.push(stored.leaf);
    }
    return encodeBlock({ ...signed, transitions });
  }

  /** The blocks from `from` to `to`, or fewer once they pass `maxBytes`. */
  blocks(from: number, to: number, maxBytes: number): Uint8Array[] {
    const blocks: Uint8Array[] = [];
    for (let height = from, bytes = 0; height <= to && bytes < maxBytes; height++) {
      const block = this.block(height);
      blocks.push(block);
      bytes += block.length;
    }
    return blocks;
  }

  readonly node: NodeReader = (level, index) => {
    const { crypto } = this.chain;
    if (level === 0) return leafHash(crypto, this.stored(index).leaf);
    if (level < KEPT_LEVEL)
      return nodeHash(crypto, this.node(level - 1, 2 * index), this.node(level - 1, 2 * index + 1));
    const hash = this.bytes(layout.node(level, index));
    if (!hash) throw damage(`node ${index} at level ${level} of the tree`, 'is missing');
    return hash;
  };
}
