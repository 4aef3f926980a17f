import { createHash } from 'node:crypto';

/** A seeded source of test data: SHA-256 of the seed and a counter. */
export function seeded(seed) {
  let counter = 0;
  let pool = Buffer.alloc(0);
  const next = () => {
    if (pool.length === 0) pool = createHash('sha256').update(`${seed}/${counter++}`).digest();
    const value = pool.readUInt32BE() / 2 ** 32;
    pool = pool.subarray(4);
    return value;
  };
  const int = (below) => Math.floor(next() * below);
  return {
    next,
    int,
    chance: (probability) => next() < probability,
    pick: (items) => items[int(items.length)],
    bytes: (length) => Buffer.from(Array.from({ length }, () => int(256))),
  };
}
