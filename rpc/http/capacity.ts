// Decides when a request that has been read gets to run, and when it gets 503.
//
// A 503 costs half of what a compute does, and a client that gets one at once asks again at once. So a request that
// finds no place waits, and its connection brings nothing new meanwhile. It is refused only after that wait.
import { setImmediate as ownRound } from 'node:timers/promises';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { MAX_OPEN_REQUESTS, SMALL_BODY_BYTES, SMALL_REQUESTS_PER_ROUND } from '../contract/limits.js';
import { type Bodies, DROPPED } from './bodies.js';

type Handler<T> = (request: FastifyRequest, reply: FastifyReply) => T;

/** Makes a route's handler, which runs `serve` once the request has a place, or `refuse` if it gets none. */
export type Admit = (serve: Handler<Promise<void>>, refuse: Handler<void>) => Handler<void>;

interface Ticket {
  request: FastifyRequest;
  reply: FastifyReply;
  serve: Handler<Promise<void>>;
  refuse: Handler<void>;
  bodyBytes: number;
  refuseAtMs: number;
}

export interface CapacityParts {
  bodies: Bodies;
  placeMs: number;
  /** Resolves when the writer has room for a batch. */
  writerHasRoom(): Promise<void>;
}

export function createCapacity({ bodies, placeMs, writerHasRoom }: CapacityParts): Admit {
  let open = 0;
  /** Requests that wait for a place, oldest first. The limits on connections and on pipelining bound their number. */
  const waiting = new Set<Ticket>();
  /** Requests whose body was dropped, and which only wait for their 503. */
  const bodiless = new Set<Ticket>();
  let timer: NodeJS.Timeout | undefined;
  let smallRound = Promise.resolve();
  /** The places that are left in `smallRound`, which has none once it has begun. */
  let placesInRound = 0;
  let lastLarge = Promise.resolve();

  /**
   * Small requests run back to back in groups, which keeps their code in the processor's cache. Each group, and each
   * large request, gets a round of the event loop to itself, so that none of them holds up a read or a finished write for
   * long. Until its round a body is only text, which costs the garbage collector nothing.
   */
  function roundFor(bodyBytes: number): Promise<void> {
    if (bodyBytes === 0) return Promise.resolve();
    if (bodyBytes > SMALL_BODY_BYTES) {
      lastLarge = lastLarge.then(() => ownRound()).then(writerHasRoom);
      return lastLarge;
    }
    if (placesInRound === 0) {
      const round: Promise<void> = smallRound
        .then(() => ownRound())
        .then(() => {
          if (smallRound === round) placesInRound = 0;
        });
      smallRound = round;
      placesInRound = SMALL_REQUESTS_PER_ROUND;
    }
    placesInRound--;
    return smallRound;
  }

  function run({ request, reply, serve, bodyBytes }: Ticket): void {
    open++;
    void roundFor(bodyBytes).then(async () => {
      try {
        await serve(request, reply);
      } catch (error) {
        reply.send(error);
      }
      // A caller who leaves its reply unread keeps the request alive.
      request.body = undefined;
      open--;
      bodies.release(bodyBytes);
      if (waiting.size > 0 && open === MAX_OPEN_REQUESTS - 1) setImmediate(admitWaiting);
    });
  }

  function admitWaiting(): void {
    for (const ticket of waiting) {
      if (open >= MAX_OPEN_REQUESTS) return;
      waiting.delete(ticket);
      if (ticket.request.socket.destroyed) bodies.release(ticket.bodyBytes);
      else run(ticket);
    }
  }

  function refuseOverdue(): void {
    const nowMs = performance.now();
    for (const queue of [waiting, bodiless]) {
      for (const ticket of queue) {
        if (ticket.refuseAtMs > nowMs && !ticket.request.socket.destroyed) continue;
        queue.delete(ticket);
        ticket.request.body = undefined;
        bodies.release(ticket.bodyBytes);
        ticket.refuse(ticket.request, ticket.reply);
      }
    }
    timer = waiting.size + bodiless.size > 0 ? timer?.refresh() : undefined;
  }

  return (serve, refuse) => (request, reply) => {
    if (request.socket.destroyed) return;
    const bodyBytes = typeof request.body === 'string' ? request.body.length : 0;
    const hasBody = request.body !== DROPPED && bodies.hold(bodyBytes);
    const ticket = { request, reply, serve, refuse, bodyBytes: hasBody ? bodyBytes : 0, refuseAtMs: 0 };
    if (hasBody && open < MAX_OPEN_REQUESTS && waiting.size === 0) {
      run(ticket);
      return;
    }
    if (!hasBody) request.body = undefined;
    ticket.refuseAtMs = performance.now() + placeMs;
    (hasBody ? waiting : bodiless).add(ticket);
    timer ??= setTimeout(refuseOverdue, placeMs / 10).unref();
  };
}
