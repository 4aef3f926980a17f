import { BATCH_BYTES } from '../limits.js';

/** Blocks 1 to `height`, in batches. Those before a failure come first, since they may show the fault that it follows from. */
export async function* inBatches(
  height: number,
  blockAt: (height: number) => Uint8Array | Promise<Uint8Array>,
): AsyncGenerator<Uint8Array[]> {
  for (let next = 1; next <= height; ) {
    const batch: Uint8Array[] = [];
    try {
      for (let bytes = 0; next <= height && bytes < BATCH_BYTES; next++) {
        const block = await blockAt(next);
        batch.push(block);
        bytes += block.length;
      }
    } catch (error) {
      yield batch;
      throw error;
    }
    yield batch;
  }
}
