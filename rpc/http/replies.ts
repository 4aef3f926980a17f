// Sends replies. A large one counts against the reply memory until its caller has taken it.

import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyReply } from 'fastify';
import { type Answer, STALE_HEADER } from '../../node/answer.js';
import type { Timeouts } from '../contract/limits.js';
import type { ReplyMemory } from '../dispatch/reply-memory.js';

export const JSON_TYPE = 'application/json; charset=utf-8';
/** Replies up to this size are not counted: the limits on connections and on pipelining bound them. */
const SMALL_REPLY_BYTES = 8 * 1024;
/** A large reply is written in pieces of about this size, which shows whether its caller is taking it. */
const PIECE_BYTES = 256 * 1024;
/** Idle time is counted in checks, so that a pause of the node itself is not held against a caller. */
const CHECK_MS = 250;

interface Unsent {
  socket: Socket;
  bytes: number;
  idleMs: number;
}

export function headed(reply: FastifyReply, { status, retryAfterSeconds }: Answer): FastifyReply {
  if (retryAfterSeconds !== undefined) reply.header('retry-after', retryAfterSeconds);
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  return reply.code(status).type(JSON_TYPE);
}

export function markStale(reply: FastifyReply): () => void {
  return () => void reply.header(STALE_HEADER, 'true');
}

/** Whether the caller takes gzip. It also tells caches that the reply depends on that. */
export function negotiatesGzip(reply: FastifyReply): boolean {
  reply.header('vary', [reply.getHeader('vary') ?? [], 'accept-encoding'].flat().join(', '));
  return /(^|,)\s*gzip\s*(;\s*q=(1|0\.0*[1-9])[\d.]*\s*)?(,|$)/i.test(reply.request.headers['accept-encoding'] ?? '');
}

/** For an answer that is known to be small, such as a refusal. */
export function send(reply: FastifyReply, answer: Answer): void {
  headed(reply, answer).send(answer.body);
}

function piecesOf(bytes: Buffer): Buffer[] {
  if (bytes.length <= PIECE_BYTES) return [bytes];
  return Array.from({ length: Math.ceil(bytes.length / PIECE_BYTES) }, (_, index) =>
    bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES),
  );
}

export class Replies {
  /** The reply whose caller has taken nothing for the longest comes first. */
  readonly #unsent = new Map<Unsent, Buffer[]>();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly memory: ReplyMemory,
    private readonly timeouts: Timeouts,
  ) {}

  /**
   * Sends a body of any size, or the end of one that has begun. The parts are not joined: a batch's text
   * would be one of V8's large objects, and mapping those costs more than making the replies.
   */
  send(reply: FastifyReply, parts: string[]): void {
    const [first = ''] = parts;
    const { raw } = reply;
    if ((parts.length === 1 && first.length <= SMALL_REPLY_BYTES) || reply.request.method === 'HEAD') {
      if (raw.headersSent) raw.end(first);
      else reply.send(first);
      return;
    }
    // As text it could take twice the bytes that are counted, and a copy besides while it is being written.
    const pieces = parts.flatMap((part) => piecesOf(Buffer.from(part))).reverse();
    const bytes = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const unsent = { socket: reply.request.socket, bytes, idleMs: 0 };
    reply.header('content-length', bytes).hijack();
    if (!raw.headersSent) raw.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders);
    this.memory.add(bytes);
    for (const other of this.#unsent.keys()) {
      if (!this.memory.isOverfull) break;
      this.#drop(other);
    }
    this.#unsent.set(unsent, pieces);
    this.#timer ??= setTimeout(this.#check, CHECK_MS).unref();
    this.#writeOn(raw, unsent);
  }

  #writeOn(response: ServerResponse, unsent: Unsent): void {
    const pieces = this.#unsent.get(unsent);
    if (!pieces) return;
    this.#unsent.delete(unsent);
    this.#unsent.set(unsent, pieces);
    unsent.idleMs = 0;
    // Node sends the writes of one tick together. With `cork`, Node 24 would end a chunked reply before its last piece.
    for (let bytes = 0; pieces.length > 1 && bytes < PIECE_BYTES; ) {
      const piece = pieces.pop() as Buffer;
      bytes += piece.length;
      if (bytes < PIECE_BYTES) response.write(piece);
      else {
        response.write(piece, (error) => (error ? this.#drop(unsent) : this.#writeOn(response, unsent)));
        return;
      }
    }
    response.end(pieces.pop(), () => this.#forget(unsent));
  }

  #forget(unsent: Unsent): void {
    if (this.#unsent.delete(unsent)) this.memory.release(unsent.bytes);
  }

  #drop(unsent: Unsent): void {
    unsent.socket.destroy();
    this.#forget(unsent);
  }

  readonly #check = (): void => {
    const { memory, timeouts } = this;
    const mostIdleMs = memory.hasWaiters ? timeouts.contendedStallMs : timeouts.stallMs;
    for (const unsent of this.#unsent.keys()) {
      if (unsent.socket.destroyed || unsent.idleMs >= mostIdleMs) this.#drop(unsent);
      unsent.idleMs += CHECK_MS;
    }
    this.#timer = this.#unsent.size > 0 ? this.#timer?.refresh() : undefined;
  };
}
