// The way of a call whose caller is known: match and read the request, take a slot and a hold, and start it.
import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { type Account, keyOf, tierAt } from '../../../chain/records.js';
import { Refusal } from '../../../chain/refusal.js';
import { type Idempotency, idempotencyOf, nextAttempt } from '../../economy/idempotency.js';
import { MAX_REMEMBERED_ATTEMPTS } from '../config/limits.js';
import type { Routes } from '../config/routes.js';
import type { Service } from '../config/service.js';
import type { Ledger } from '../ledger/ledger.js';
import { type Job, readJob, runsAgain, type Viewer, visibleJob } from '../storage/jobs.js';
import { Spool, type SpoolSpace } from '../storage/spool.js';
import type { Slot } from './backend/queue.js';
import type { ServiceState } from './backend/service-state.js';
import { type CallReply, stopping } from './call-reply.js';
import { OpenCall, type OpenCallParts, type Recipient, type SharedParts } from './open-call.js';
import type { Failure } from './reply/outcome.js';
import { matchRoute } from './request/match.js';
import { repeatedParts } from './request/outgoing.js';
import { type PreparedRequest, readRequest, type Sender } from './request/read.js';
import { type AbortFlag, type CallOptions, type CallRequest, parseCallOptions } from './request/request.js';
import { LongUploads } from './request/uploads.js';

const CANCELLED: Failure = { cause: 'cancelled', message: 'the call was cancelled' };
const INTERRUPTED: Failure = { cause: 'interrupted', message: 'the node stopped while this call was running' };

export interface CallsParts extends SharedParts {
  catalogue: { routes: Routes; states: Map<string, ServiceState> };
  ledger: Ledger;
  space: SpoolSpace;
}

/** A reply to send, a job that an async caller is told of, or a job that has ended and whose output a repeat gets. */
export type CallResult = { reply: CallReply } | { accepted: Job } | { repeated: Job };

interface Attempt {
  caller: Viewer;
  options: CallOptions;
  prepared: PreparedRequest;
  idempotency: Idempotency | undefined;
  abort: AbortFlag;
}

export class Calls {
  readonly #open = new Set<OpenCall>();
  /** Holds that have been asked for, and are not yet durable. */
  readonly #holding = new Set<Promise<unknown>>();
  #state: 'open' | 'draining' | 'closed' = 'open';

  /** By the mark of a key's first attempt, that of the last which ended free. It spares a repeat the walk past the others. */
  readonly #lastAttempts = new LRUCache<string, string>({ max: MAX_REMEMBERED_ATTEMPTS });
  readonly #uploads: LongUploads;

  constructor(private readonly parts: CallsParts) {
    this.#uploads = new LongUploads(parts.node);
  }

  /** Throws a refusal if the call is not admitted, or ends free with no reply of the backend's. */
  async serve(caller: Viewer, request: CallRequest): Promise<CallResult> {
    const { node, catalogue, space } = this.parts;
    const { abort } = request;
    const options = parseCallOptions(request.headers);
    const { zid } = caller;
    const sender: Sender = {
      zid,
      tier: () => this.#tierOf(zid),
      admitLongUpload: (route) => this.#uploads.admit(zid, options.idempotencyKey, route),
    };
    const prepared = await readRequest(catalogue, sender, request, new Spool(space, zid));
    request.service = prepared.service.id;
    try {
      let idempotency = this.#idempotencyOf(caller, options, prepared);
      const firstMark = idempotency?.mark.keyHash ?? '';
      if (idempotency) idempotency.mark.keyHash = this.#lastAttempts.get(firstMark) ?? firstMark;
      for (;;) {
        const result = await this.#start({ caller, options, prepared, idempotency, abort });
        if (!('repeatOf' in result)) return result;
        let job = await node.store.read((view) => visibleJob(view, caller, result.repeatOf));
        if (job.endedMs === undefined && !options.isAsync) job = await this.#awaitEnd(job, abort);
        if (!runsAgain(job.release)) return options.isAsync ? { accepted: job } : { repeated: job };
        this.#lastAttempts.set(firstMark, (idempotency as Idempotency).mark.keyHash);
        idempotency = nextAttempt(node.chain, idempotency as Idempotency);
      }
    } finally {
      prepared.outgoing.body.release();
    }
  }

  #tierOf(zid: string): string {
    const { store, clock } = this.parts.node;
    return tierAt(store.record(keyOf.account(zid)) as Account, clock.nowMs());
  }

  /** The services that this request may be for, before its body is read. Throws if there are none. */
  candidates({ zid }: Viewer, request: CallRequest): Service[] {
    return matchRoute(this.parts.catalogue.routes, request, () => this.#tierOf(zid)).route.services;
  }

  #idempotencyOf({ zid }: Viewer, options: CallOptions, prepared: PreparedRequest): Idempotency | undefined {
    const { service, outgoing, sent } = prepared;
    // An async call gets a key too, so that every node can tell from its hold that it has an output.
    const key = options.idempotencyKey ?? (options.isAsync ? randomUUID() : undefined);
    if (key === undefined || service.isFree) return undefined;
    const request = {
      route: service.route,
      query: outgoing.query,
      body: sent.sha256,
      ...repeatedParts(service, outgoing),
    };
    return idempotencyOf(this.parts.node.chain, zid, key, request);
  }

  async #awaitEnd({ id }: Job, abort: AbortFlag): Promise<Job> {
    let stopWaiting: (() => void) | undefined;
    await new Promise<void>((resolve) => {
      stopWaiting = this.parts.ledger.open.onEnd(id, resolve);
      abort.onAbort(resolve);
      // A call that could not be ended leaves its hold open.
      const call = this.#find(id);
      void call?.ended.then(() => call.parts.hold?.job.bill ?? call.parts.hold?.job.release ?? resolve());
    });
    stopWaiting?.();
    const job = await this.parts.node.store.read((view) => readJob(view, id));
    if (job?.endedMs === undefined) throw new Refusal('busy', `job ${id} of this request is still open; ask again`);
    return job;
  }

  /** Throws if this node cannot take the call now. */
  #takeSlot({ caller: { zid }, prepared, idempotency }: Attempt): { state: ServiceState; slot: Slot } {
    const { catalogue, outputs, volume } = this.parts;
    if (this.#state !== 'open') throw stopping();
    const state = catalogue.states.get(prepared.service.id);
    if (!state || prepared.routes !== catalogue.routes) {
      throw new Refusal('busy', 'the services changed while this request was read; send it again');
    }
    const refusal = idempotency && (volume.refusal ?? outputs.refusalFor(zid));
    if (refusal) throw refusal;
    return { state, slot: state.queue.enter(zid) };
  }

  async #start(attempt: Attempt): Promise<CallResult | { repeatOf: number }> {
    const { ledger, pacer, space } = this.parts;
    const { caller, options, prepared, idempotency, abort } = attempt;
    const { zid } = caller;
    // A repeat needs neither a turn nor room.
    if (!prepared.service.isFree && pacer.isPaced(zid)) {
      const repeatOf = idempotency && (await ledger.earlierJob(idempotency));
      if (repeatOf !== undefined) return { repeatOf };
      if (this.#state === 'open') await pacer.turn(zid, abort);
      if (abort.aborted) throw new Refusal('cancelled', 'the caller hung up before the call began');
    }
    let state: ServiceState;
    let slot: Slot;
    try {
      ({ state, slot } = this.#takeSlot(attempt));
    } catch (refusal) {
      return ledger.refuseUnlessRepeat(refusal, idempotency);
    }

    const holding = ledger.hold(attempt);
    let hold: Awaited<typeof holding>;
    try {
      this.#holding.add(holding);
      hold = await holding;
    } catch (error) {
      slot.leave();
      throw error;
    } finally {
      this.#holding.delete(holding);
    }
    if (hold && 'repeatOf' in hold) {
      slot.leave();
      return hold;
    }

    const parts = { shared: this.parts, state, zid, prepared, slot, hold, output: new Spool(space, zid) };
    if (hold && options.isAsync) {
      this.#run(parts, undefined);
      return { accepted: hold.job };
    }
    return { reply: await new Promise((resolve, reject) => this.#run(parts, { abort, options, resolve, reject })) };
  }

  #run(parts: OpenCallParts, recipient: Recipient | undefined): void {
    const call = new OpenCall(parts, recipient);
    this.#open.add(call);
    void call.ended.then(() => this.#open.delete(call));
    if (this.#state === 'closed') call.abort(INTERRUPTED);
  }

  #find(id: number): OpenCall | undefined {
    for (const call of this.#open) if (call.parts.hold?.job.id === id) return call;
    return undefined;
  }

  /** Undefined unless the job is open on this node. */
  statusOf(id: number): OpenCall['status'] | undefined {
    return this.#find(id)?.status;
  }

  /** Resolves when the job has ended, for this reason or another. */
  async cancel(id: number): Promise<void> {
    const call = this.#find(id);
    call?.abort(CANCELLED);
    await call?.ended;
  }

  /** Ends the calls that can no longer be billed. */
  abortLost(): void {
    for (const call of this.#open) if (call.parts.hold?.isLost()) call.abort(INTERRUPTED);
  }

  /** Refuses new calls from now on, and resolves when the open ones have ended. */
  async drain(): Promise<void> {
    if (this.#state === 'open') this.#state = 'draining';
    this.parts.pacer.close();
    while (this.#holding.size + this.#open.size > 0) {
      await Promise.allSettled([...this.#holding, ...[...this.#open].map(({ ended }) => ended)]);
      // A hold that has just come is a call after this turn.
      await new Promise(setImmediate);
    }
  }

  /** Refuses new calls, and ends the open ones free. */
  close(): Promise<void> {
    this.#state = 'closed';
    for (const call of this.#open) call.abort(INTERRUPTED);
    return this.drain();
  }
}
