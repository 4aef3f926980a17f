// The kept outputs of async and idempotent calls: one file for each job, in a folder for each account. A file holds
// the length of the reply's head (4 bytes), that head and the body's length as JSON, and the body.
import { type FileHandle, mkdir, open, readdir, rm, stat, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { ZID_PATTERN } from '../../../chain/fields.js';
import { Refusal } from '../../../chain/refusal.js';
import { Quota } from '../../flow/quota.js';
import { nextRound } from '../../flow/round.js';
import type { Job } from './jobs.js';
import type { Spool } from './spool.js';

/** A file takes whole blocks of the disk, and is counted so. */
const BLOCK_BYTES = 4096;
const MAX_SWEEP_PAUSE_MS = 60_000;
const MAX_REMEMBERED_DELETIONS = 16_384;

export interface OutputSettings {
  keepMs: number;
  maxBytes: number;
  maxBytesPerAccount: number;
}

export interface ReplyHead {
  status: number;
  headers: Record<string, string>;
}

export interface Output extends ReplyHead {
  length: number;
  /** Its file stays open until it has been read or destroyed. */
  body: Readable;
}

type Name = Pick<Job, 'zid' | 'id' | 'timeMs'>;

interface AccountFolder {
  /** When it is next swept. */
  dueMs: number;
  /** Resolves when it exists durably. */
  made?: Promise<unknown> | undefined;
}

function onDisk(bytes: number): number {
  return Math.max(1, Math.ceil(bytes / BLOCK_BYTES)) * BLOCK_BYTES;
}

function orIfMissing<T>(fallback: T): (error: NodeJS.ErrnoException) => T {
  return (error) => {
    if (error.code === 'ENOENT' || error.code === 'ENOTDIR') return fallback;
    throw error;
  };
}

const comingSyncs = new Map<string, Promise<void>>();

/** Those who ask in one round of the event loop share one sync. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const sync = async (): Promise<void> => {
    await nextRound();
    comingSyncs.delete(path);
    const folder = await open(path, 'r');
    await folder.sync().finally(() => folder.close());
  };
  if (!comingSyncs.has(path)) comingSyncs.set(path, sync());
  await comingSyncs.get(path);
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

/** Undefined if the file is damaged, or is not as long as it was written. */
async function readOutput(file: FileHandle): Promise<Output | undefined> {
  const { size } = await file.stat();
  const start = size < 4 ? Infinity : 4 + (await readAt(file, 0, 4)).readUInt32BE();
  if (start > size) return undefined;
  const json = (await readAt(file, 4, start - 4)).toString();
  try {
    // The files of format 2's release state no length.
    const { status, headers, length = size - start } = JSON.parse(json);
    return length === size - start ? { status, headers, length, body: file.createReadStream({ start }) } : undefined;
  } catch {
    return undefined;
  }
}

export class Outputs {
  readonly #bytes = new Quota();
  readonly #folders = new Map<string, AccountFolder>();
  /** The latest, so that a cluster can tell a deleted output from one whose node is away. */
  readonly #deleted = new LRUCache<number, true>({ max: MAX_REMEMBERED_DELETIONS });
  #loading: Promise<void> | undefined;
  /** The files that were kept while those of earlier runs are being counted. */
  #keptWhileLoading: Set<string> | undefined;
  #isClosed = false;

  constructor(
    private readonly folder: string,
    readonly settings: OutputSettings,
  ) {}

  get bytes(): number {
    return this.#bytes.total;
  }

  /** The time tells a job from another with its id, on a chain that was restored from a backup. */
  #pathOf({ zid, id, timeMs }: Name): string {
    return join(this.folder, zid, `${id}-${timeMs}`);
  }

  #folderOf(zid: string, dueMs: number): AccountFolder {
    const folder = this.#folders.get(zid) ?? { dueMs };
    folder.dueMs = Math.min(folder.dueMs, dueMs);
    this.#folders.set(zid, folder);
    return folder;
  }

  /** Counts what earlier runs have left. The node need not wait for it. */
  load(): Promise<void> {
    const fresh = new Set<string>();
    this.#keptWhileLoading = fresh;
    const counting = this.#countFiles(fresh).finally(() => {
      this.#keptWhileLoading = undefined;
    });
    this.#loading = counting.catch(() => {});
    return counting;
  }

  async #countFiles(skipped: Set<string>): Promise<void> {
    const folders = await readdir(this.folder).catch(orIfMissing([]));
    for (const zid of folders.filter((name) => ZID_PATTERN.test(name))) {
      for (const name of await this.#namesOf(zid)) {
        if (this.#isClosed) return;
        const path = this.#pathOf(name);
        const stats = skipped.has(path) ? undefined : await stat(path).catch(orIfMissing(undefined));
        if (stats) this.#bytes.add(zid, onDisk(stats.size));
      }
      this.#folderOf(zid, 0);
    }
  }

  /** Oldest first. */
  async #namesOf(zid: string): Promise<Name[]> {
    const files = await readdir(join(this.folder, zid)).catch(orIfMissing([]));
    return files
      .filter((file) => /^\d+-\d+$/.test(file))
      .map((file) => ({ zid, id: Number.parseInt(file, 10), timeMs: Number(file.split('-')[1]) }))
      .sort((a, b) => a.timeMs - b.timeMs);
  }

  /** Why no more outputs, or none of this size, can be kept for this account now. */
  refusalFor(zid: string, bytes = 0): Refusal | undefined {
    const remedy =
      'wait until some expire, delete some with DELETE /api/jobs/:id/output, or call with no Idempotency-Key and no Prefer: respond-async';
    if (this.#bytes.of(zid) + bytes >= this.settings.maxBytesPerAccount) {
      return new Refusal('rate_limited', `this account's kept outputs fill its share of the disk; ${remedy}`, 60);
    }
    if (this.bytes + bytes < this.settings.maxBytes) return undefined;
    return new Refusal('busy', `kept outputs fill the disk that is set aside for them; ${remedy}`, 60);
  }

  /** Resolves once the output would survive a power cut. */
  async keep(name: Name, head: ReplyHead, body: Spool): Promise<void> {
    const path = this.#pathOf(name);
    const json = Buffer.from(JSON.stringify({ ...head, length: body.length }));
    const prefix = Buffer.concat([Buffer.alloc(4), json]);
    prefix.writeUInt32BE(json.length);
    const bytes = onDisk(prefix.length + body.length);
    const folder = this.#folderOf(name.zid, name.timeMs + this.settings.keepMs);
    this.#keptWhileLoading?.add(path);
    this.#bytes.add(name.zid, bytes);
    try {
      folder.made ??= mkdir(dirname(path), { recursive: true, mode: 0o700 }).then(() =>
        Promise.all([this.folder, dirname(this.folder)].map(syncFolder)),
      );
      await folder.made;
      const file = await open(path, 'w', 0o600);
      try {
        await file.appendFile(body.isInMemory ? Buffer.concat([prefix, body.bytes()]) : prefix);
        if (!body.isInMemory) for await (const chunk of body.read()) await file.appendFile(chunk);
        await Promise.all([file.sync(), syncFolder(dirname(path))]);
      } finally {
        await file.close();
      }
    } catch (error) {
      folder.made = undefined;
      this.#bytes.add(name.zid, -bytes);
      await rm(path, { force: true }).catch(() => {});
      throw error;
    }
  }

  /** Undefined if this node does not have it. */
  async open(name: Name): Promise<Output | 'damaged' | 'deleted' | undefined> {
    if (this.#deleted.has(name.id)) return 'deleted';
    const file = await open(this.#pathOf(name), 'r').catch(orIfMissing(undefined));
    if (!file) return undefined;
    let output: Output | undefined;
    try {
      output = await readOutput(file);
    } finally {
      if (!output) await file.close();
    }
    return output ?? 'damaged';
  }

  /** Deletes an output before its time. Gives whether this node had it. */
  async delete(name: Name): Promise<boolean> {
    if (await this.#unlink(name)) this.#deleted.set(name.id, true);
    return this.#deleted.has(name.id);
  }

  async #unlink(name: Name): Promise<boolean> {
    const path = this.#pathOf(name);
    const stats = await stat(path).catch(orIfMissing(undefined));
    if (!stats) return false;
    if (this.#keptWhileLoading?.has(path) === false) await this.#loading;
    const isDeleted = await unlink(path).then(() => true, orIfMissing(false));
    if (isDeleted) this.#bytes.add(name.zid, -Math.min(onDisk(stats.size), this.#bytes.of(name.zid)));
    return true;
  }

  /** Deletes the outputs whose time is over. `endedMs` gives when a job ended, or undefined while it is open. */
  async sweep(nowMs: number, endedMs: (name: Name) => Promise<number | undefined>): Promise<void> {
    await this.#loading;
    const { keepMs } = this.settings;
    const soonestMs = nowMs + Math.min(keepMs / 10, MAX_SWEEP_PAUSE_MS);
    for (const [zid, folder] of this.#folders) {
      if (this.#isClosed) return;
      if (folder.dueMs > nowMs) continue;
      folder.dueMs = nowMs + keepMs;
      for (const name of await this.#namesOf(zid)) {
        if (this.#isClosed) return;
        const isYoung = name.timeMs + keepMs > nowMs;
        const expiresMs = (isYoung ? name.timeMs : ((await endedMs(name)) ?? nowMs)) + keepMs;
        if (expiresMs <= nowMs) await this.#unlink(name);
        else folder.dueMs = Math.min(folder.dueMs, Math.max(expiresMs, soonestMs));
        if (isYoung) break;
      }
      if (this.#bytes.of(zid) === 0) this.#folders.delete(zid);
    }
  }

  /** Makes a count or a sweep stop at its next file. */
  close(): void {
    this.#isClosed = true;
  }
}
