// Holds the bodies of open calls: the start of each in memory, and the rest in a file that has no name, so that a
// crash leaves nothing behind. A body can be read while it is still being written.
import { createHash, randomUUID } from 'node:crypto';
import { readSync } from 'node:fs';
import { type FileHandle, mkdir, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { Quota } from '../../flow/quota.js';
import { MEMORY_BYTES, MEMORY_BYTES_PER_BODY } from '../config/limits.js';
import type { Volume } from './volume.js';

const READ_BYTES = 64 * 1024;
/** About what V8 needs for a buffer besides its bytes. */
const CHUNK_OVERHEAD_BYTES = 256;

/** The memory and the disk that all spools share. */
export class SpoolSpace {
  memoryBytes = 0;
  readonly disk: Quota;

  constructor(
    readonly folder: string,
    readonly volume: Volume,
    maxDiskBytes: number,
  ) {
    this.disk = new Quota({
      each: {
        most: maxDiskBytes / 2,
        message: "this account's open calls have used its share of the disk; wait for one",
      },
      all: {
        most: maxDiskBytes,
        message: 'open calls have used all the disk that is set aside for them; try again shortly',
      },
    });
  }
}

export class Spool {
  /** The bytes that can be read. */
  length = 0;
  readonly #hash = createHash('sha256');
  readonly #chunks: Buffer[] = [];
  #chunkBytes = 0;
  #memoryTaken = 0;
  #diskTaken = 0;
  #file: Promise<FileHandle> | undefined;
  #descriptor = -1;
  #end: { error: unknown } | undefined;
  #wakeReader: (() => void) | undefined;
  #users = 1;
  /** `until read` is for a stream that is not kept, and `no longer` for when its reader has gone. */
  #stores: 'all' | 'until read' | 'no longer' = 'all';

  constructor(
    private readonly space: SpoolSpace,
    private readonly zid: string,
  ) {}

  /** Gives a promise if the chunk goes to disk. The next chunk must wait for it. */
  append(chunk: Buffer): Promise<void> | undefined {
    if (this.#stores === 'no longer') return void this.#publish(chunk);
    const cost = chunk.length + CHUNK_OVERHEAD_BYTES;
    const fits = this.#memoryTaken + cost <= MEMORY_BYTES_PER_BODY && this.space.memoryBytes + cost <= MEMORY_BYTES;
    // A reader that has caught up takes this chunk at once, so it needs no room.
    if (this.#file || !(fits || (this.#stores === 'until read' && this.#wakeReader))) return this.#appendToFile(chunk);
    this.#chunks.push(chunk);
    this.#chunkBytes += chunk.length;
    this.#countMemory(cost);
    this.#publish(chunk);
    return undefined;
  }

  #countMemory(bytes: number): void {
    this.#memoryTaken += bytes;
    this.space.memoryBytes += bytes;
  }

  async #appendToFile(chunk: Buffer): Promise<void> {
    const { disk, volume } = this.space;
    disk.check(this.zid, chunk.length);
    disk.add(this.zid, chunk.length);
    this.#diskTaken += chunk.length;
    try {
      this.#file ??= this.#openFile();
      await (await this.#file).appendFile(chunk);
    } catch (error) {
      throw volume.note(error) ?? error;
    }
    this.#publish(chunk);
  }

  async #openFile(): Promise<FileHandle> {
    await mkdir(this.space.folder, { recursive: true, mode: 0o700 });
    const path = join(this.space.folder, randomUUID());
    const file = await open(path, 'ax+', 0o600);
    this.#descriptor = file.fd;
    await unlink(path);
    return file;
  }

  #publish(chunk: Buffer): void {
    this.#hash.update(chunk);
    this.length += chunk.length;
    this.#wakeReader?.();
    this.#wakeReader = undefined;
  }

  /** The SHA-256 of all that was appended, in hex. It can be asked once. */
  sha256(): string {
    return this.#hash.digest('hex');
  }

  /** Ends `follow` after the last byte, with this error if one is given. */
  end(error?: unknown): void {
    this.#end ??= { error };
    this.#wakeReader?.();
  }

  get isInMemory(): boolean {
    return this.#file === undefined;
  }

  /** Those that are in memory. */
  get chunks(): readonly Buffer[] {
    return this.#chunks;
  }

  /** All the bytes at once. It does not wait, so only one large body is in memory at a time. */
  bytes(): Buffer {
    if (this.isInMemory && this.#chunks.length === 1) return this.#chunks[0] as Buffer;
    const bytes = Buffer.concat(this.#chunks, this.length);
    if (!this.isInMemory) readSync(this.#descriptor, bytes, this.#chunkBytes, this.length - this.#chunkBytes, 0);
    return bytes;
  }

  /** The bytes so far. */
  read(): AsyncGenerator<Buffer> {
    return this.#read(false);
  }

  /** The bytes as they come, until `end`. A spool has one such reader. Unless `isKept`, it forgets what was read. */
  follow(isKept: boolean): AsyncGenerator<Buffer> {
    if (!isKept) this.#stores = 'until read';
    return this.#read(true);
  }

  async *#read(waits: boolean): AsyncGenerator<Buffer> {
    const forgets = this.#stores !== 'all';
    try {
      for (let offset = 0, index = 0; offset < this.length || (waits && !this.#end); ) {
        if (offset === this.length) {
          await new Promise<void>((resolve) => {
            this.#wakeReader = resolve;
          });
          continue;
        }
        const inMemory = forgets ? this.#chunks.shift() : this.#chunks[index++];
        if (forgets && inMemory) this.#countMemory(-inMemory.length - CHUNK_OVERHEAD_BYTES);
        const chunk = inMemory ?? (await this.#readFile(offset));
        offset += chunk.length;
        yield chunk;
      }
    } finally {
      if (forgets) this.#stores = 'no longer';
    }
    if (waits && this.#end?.error) throw this.#end.error;
  }

  async #readFile(offset: number): Promise<Buffer> {
    const chunk = Buffer.allocUnsafe(Math.min(READ_BYTES, this.length - offset));
    const file = (await this.#file) as FileHandle;
    const { bytesRead } = await file.read(chunk, 0, chunk.length, offset - this.#chunkBytes);
    if (bytesRead !== chunk.length) throw new Error('a spooled body is shorter than what was written to it');
    return chunk;
  }

  /** Adds a user, who must call `release` too. */
  share(): this {
    this.#users++;
    return this;
  }

  /** Gives the memory and the disk back once every user has called it. */
  release(): void {
    if (--this.#users !== 0) return;
    this.#chunks.length = 0;
    this.#countMemory(-this.#memoryTaken);
    if (this.#diskTaken > 0) this.space.disk.add(this.zid, -this.#diskTaken);
    this.#file?.then((file) => file.close()).catch(() => {});
  }
}
