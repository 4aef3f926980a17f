// Reads the body of a backend's reply.
import type { IncomingMessage } from 'node:http';
import { pipeline, Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createInflateRaw, createUnzip } from 'node:zlib';
import { nextRound } from '../../../flow/round.js';

/** A body is read no further while this much of it waits to be taken. */
const MAX_WAITING_BYTES = 64 * 1024;

/** `deflate` means zlib's format, but some servers send the bare stream. */
function decoderFor(encoding: string, firstByte: number): Transform | undefined {
  if (encoding === 'deflate' && (firstByte & 0x0f) !== 8) return createInflateRaw();
  if (encoding === 'br') return createBrotliDecompress();
  return ['gzip', 'x-gzip', 'deflate'].includes(encoding) ? createUnzip() : undefined;
}

async function* decompress(source: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return;
  const decoder = decoderFor(encoding, first.value[0] as number);
  if (!decoder) throw Object.assign(new Error('unknown encoding'), { code: 'UNKNOWN_CONTENT_ENCODING' });
  decoder.write(first.value);
  yield* pipeline({ [Symbol.asyncIterator]: () => chunks }, decoder, () => {}) as Readable;
}

/** A reply's body, without the compression that it came in. */
export function bodyOf(response: IncomingMessage): Readable {
  const encoding = response.headers['content-encoding']?.trim().toLowerCase();
  if (!encoding || encoding === 'identity') return response;
  return Readable.from(decompress(response, encoding), { objectMode: false });
}

/** Gives `take` what has come in each round of the event loop. If that gives a promise, the rest waits for it. */
export function readInRounds(body: Readable, take: (bytes: Buffer) => Promise<void> | undefined): Promise<void> {
  const waiting: Buffer[] = [];
  let waitingBytes = 0;
  let taking: Promise<void> | undefined;

  async function takeWaiting(): Promise<void> {
    await nextRound();
    while (waiting.length > 0) {
      const bytes = waiting.length === 1 ? (waiting.pop() as Buffer) : Buffer.concat(waiting.splice(0));
      waitingBytes = 0;
      const taken = take(bytes);
      if (taken) await taken;
    }
    taking = undefined;
    if (body.isPaused()) body.resume();
  }

  return new Promise((resolve, reject) => {
    body.on('data', (chunk: Buffer) => {
      waiting.push(chunk);
      waitingBytes += chunk.length;
      if (waitingBytes >= MAX_WAITING_BYTES) body.pause();
      taking ??= takeWaiting().catch(reject);
    });
    const onClose = async (): Promise<void> => {
      await taking;
      if (body.readableEnded) resolve();
      else reject(body.errored);
    };
    body.on('error', () => {}).on('close', onClose);
    if (body.closed) void onClose();
  });
}
