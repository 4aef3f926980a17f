// A Bloom filter over the idempotency keys in the store. Nearly every key that a write brings is new, and learning that
// from LevelDB means a search of each of its levels. A key that the filter may have is still looked up there.
import { keyOf } from '../../chain/records.js';
import type { Database } from './database.js';
import { END } from './layout.js';

/** 16 MiB. About 1 new key in 200 is looked up when 5 million are stored, and 1 in 3 at 50 million. */
const WORDS = 2 ** 22;
const KEYS_AT_ONCE = 1000;
const { prefix } = keyOf.request;

/** A record's key is its prefix and a hash in hex, so its digits serve as the filter's own hash. */
function digitsOf(key: string, start: number, end: number): number {
  let value = 0;
  for (let index = prefix.length + start; index < prefix.length + end; index++) {
    const code = key.charCodeAt(index);
    value = (value << 4) | ((code & 15) + 9 * (code >> 6));
  }
  return value;
}

/** Three bits of one word, so that a lookup touches memory once. */
function bitsOf(key: string): number {
  const value = digitsOf(key, 6, 10);
  return (1 << (value & 31)) | (1 << ((value >> 5) & 31)) | (1 << ((value >> 10) & 31));
}

export class UsedKeys {
  readonly #words: Int32Array;
  #isWhole = false;
  /** Resolves when the stored keys have been read, or that has failed. Until then, and after a failure, it rules out none. */
  readonly loaded: Promise<void>;

  /** Every key that is committed from now on must be added. */
  constructor(db: Database, words = WORDS) {
    this.#words = new Int32Array(words);
    this.loaded = this.#load(db).catch(() => {});
  }

  async #load(db: Database): Promise<void> {
    const keys = db.keys({ gte: prefix, lt: prefix + END, highWaterMarkBytes: 64 * KEYS_AT_ONCE });
    try {
      for (let part = await keys.nextv(KEYS_AT_ONCE); part.length > 0; part = await keys.nextv(KEYS_AT_ONCE)) {
        for (const key of part) this.add(key);
      }
      this.#isWhole = true;
    } finally {
      await keys.close();
    }
  }

  #wordOf(key: string): number {
    return digitsOf(key, 0, 6) % this.#words.length;
  }

  add(key: string): void {
    const word = this.#wordOf(key);
    this.#words[word] = (this.#words[word] as number) | bitsOf(key);
  }

  mayHave(key: string): boolean {
    const bits = bitsOf(key);
    return !this.#isWhole || ((this.#words[this.#wordOf(key)] as number) & bits) === bits;
  }
}
