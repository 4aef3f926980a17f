// The export format: a line that names it, then frames, each a 32-bit big-endian length and that many bytes.
// The first frame declares the head, the second is the genesis, and each later one is a block.
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { z } from 'zod';
import { MAX_BLOCK_BYTES } from '../../chain/limits.js';
import { Refusal } from '../../chain/refusal.js';
import { type Genesis, MAX_GENESIS_BYTES, parseGenesis } from '../../genesis/genesis.js';
import { nativeCrypto } from '../crypto/native-crypto.js';
import type { Blocks } from '../store/append.js';
import type { Store } from '../store/store.js';

export const EXPORT_MAGIC = 'zeq-export/';
const FIRST_LINE = Buffer.from(`${EXPORT_MAGIC}1\n`);
const MAX_HEAD_BYTES = 1024;
/** A running node reads this much at a time, so that an export holds up no request. */
const CHUNK_BYTES = 128 * 1024;

const declaredHead = z.strictObject({ chain_id: z.string(), height: z.int().min(0), hash: z.string() });

/** A chain on its way in: its genesis, the head that it should reach, and its blocks. */
export interface ChainSource {
  genesis: Genesis;
  height: number;
  hash: string;
  blocks: Blocks;
}

export function framed(frames: Uint8Array[]): Buffer {
  return Buffer.concat(
    frames.flatMap((frame) => {
      const length = Buffer.allocUnsafe(4);
      length.writeUInt32BE(frame.length);
      return [length, frame];
    }),
  );
}

export function exportStart(
  chainId: string,
  { height, hash }: { height: number; hash: string },
  genesis: Uint8Array,
): Buffer {
  return Buffer.concat([
    FIRST_LINE,
    framed([Buffer.from(JSON.stringify({ chain_id: chainId, height, hash })), genesis]),
  ]);
}

/** The chain as it is at the call. Blocks never change, so later writes do not disturb it. */
export async function* exportChain(store: Store): AsyncGenerator<Uint8Array> {
  const { head } = store;
  const { height } = head;
  yield exportStart(store.chain.id, head, await store.read((view) => view.genesis()));
  for (let next = 1; next <= height; await letOthersRun()) {
    const blocks = await store.read((view) => view.blocks(next, height, CHUNK_BYTES));
    next += blocks.length;
    yield framed(blocks);
  }
}

/** Gives exactly `length` bytes, or fewer at the end. It holds only what has really arrived. */
function readerOf(chunks: AsyncIterable<Uint8Array>): (length: number) => Promise<Buffer> {
  const source = chunks[Symbol.asyncIterator]();
  let held = Buffer.alloc(0);
  return async (length) => {
    const parts: Uint8Array[] = [held];
    for (let have = held.length; have < length; ) {
      const { done, value } = await source.next();
      if (done) break;
      parts.push(value);
      have += value.length;
    }
    const all = parts.length > 1 ? Buffer.concat(parts) : held;
    held = all.subarray(length);
    return all.subarray(0, length);
  };
}

function parsePart<T>(what: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    const cause = error instanceof Refusal ? `: ${error.message}` : '';
    throw new Refusal('bad_input', `the export is altered at height 0: ${what} cannot be read${cause}`);
  }
}

export async function readExport(chunks: AsyncIterable<Uint8Array>): Promise<ChainSource> {
  const take = readerOf(chunks);
  async function frame(height: number, maxBytes: number, end: string): Promise<Buffer> {
    const prefix = await take(4);
    const length = prefix.length === 4 ? prefix.readUInt32BE() : undefined;
    if (length !== undefined && length > maxBytes) {
      throw new Refusal('bad_input', `the export is altered at height ${height}: a frame declares ${length} bytes`);
    }
    const bytes = await take(length ?? 0);
    if (bytes.length !== length) throw new Refusal('bad_input', `the export is cut off at height ${height}${end}`);
    return bytes;
  }

  if (!FIRST_LINE.equals(await take(FIRST_LINE.length))) {
    throw new Refusal('bad_input', 'this is not an export as `zeq export` writes it, which starts with "zeq-export/1"');
  }
  const headBytes = await frame(0, MAX_HEAD_BYTES, '');
  const genesisBytes = await frame(0, MAX_GENESIS_BYTES, '');
  const { chain_id, height, hash } = parsePart('its head', () => declaredHead.parse(JSON.parse(headBytes.toString())));
  const genesis = parsePart('its genesis', () => parseGenesis(genesisBytes, nativeCrypto));
  if (genesis.chain.id !== chain_id) {
    throw new Refusal(
      'bad_input',
      'the export is altered at height 0: its genesis does not have the declared chain id',
    );
  }

  async function* blocks(): AsyncGenerator<Uint8Array> {
    for (let next = 1; next <= height; next++) yield frame(next, MAX_BLOCK_BYTES, `, and should go on to ${height}`);
    if ((await take(1)).length > 0)
      throw new Refusal('bad_input', `the export is altered at height ${height}: bytes follow its end`);
  }
  return { genesis, height, hash, blocks: blocks() };
}
