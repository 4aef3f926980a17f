// One call from its hold on: it runs, its outcome is decided, it is billed or released, and the caller gets the reply.
import { callDigest } from '../../../chain/call-proof.js';
import { Refusal } from '../../../chain/refusal.js';
import type { FreeWrites } from '../../economy/free-writes.js';
import type { Core } from '../../writer/core.js';
import type { HeldCall } from '../ledger/ledger.js';
import { RUNS_AGAIN, refusalFor } from '../storage/jobs.js';
import type { Outputs, ReplyHead } from '../storage/outputs.js';
import type { Spool } from '../storage/spool.js';
import type { Volume } from '../storage/volume.js';
import { Exchange } from './backend/exchange.js';
import type { Pacer } from './backend/guards.js';
import type { Slot } from './backend/queue.js';
import type { ServiceState } from './backend/service-state.js';
import { type CallReply, jobHeaders, RefusalWithHeaders } from './call-reply.js';
import { decide, type Failure, mayRunAgain, type Outcome } from './reply/outcome.js';
import type { PreparedRequest } from './request/read.js';
import type { AbortFlag, CallOptions } from './request/request.js';

const HUNG_UP: Failure = { cause: 'hung_up', message: 'the caller hung up before the reply began' };
const NO_ROOM: Failure = { cause: 'disk_full', message: 'the node had no disk space to keep the output' };

/** A caller that waits for the reply. */
export interface Recipient {
  abort: AbortFlag;
  options: Pick<CallOptions, 'isHeldBack' | 'cancelsOnClose'>;
  resolve(reply: CallReply): void;
  reject(error: unknown): void;
}

/** What all calls share. */
export interface SharedParts {
  node: Core & { freeWrites: FreeWrites };
  outputs: Outputs;
  /** The kept replies that were free, such as a backend's 422. */
  rejections: Outputs;
  volume: Volume;
  pacer: Pacer;
}

export interface OpenCallParts {
  shared: SharedParts;
  state: ServiceState;
  zid: string;
  prepared: PreparedRequest;
  slot: Slot;
  /** A call to a free route has none. */
  hold: HeldCall | undefined;
  output: Spool;
}

export class OpenCall {
  status: 'queued' | 'running' = 'queued';
  /** Resolves when the call has ended, and has given back its slot and its two spools. Never rejects. */
  readonly ended: Promise<void>;
  readonly #exchange: Exchange;
  /** Whether the caller has been given a stream to read, and whether it hung up before the first byte. */
  #stream: 'none' | 'open' | 'missed' = 'none';

  /** An async call has no recipient. */
  constructor(
    readonly parts: OpenCallParts,
    private readonly recipient: Recipient | undefined,
  ) {
    parts.prepared.outgoing.body.share();
    if (parts.hold && parts.prepared.service.methods)
      parts.prepared.outgoing.values.set('job', String(parts.hold.job.id));
    this.#exchange = new Exchange(parts.prepared, parts.state.balancer, parts.output);
    recipient?.abort.onAbort(() => this.#onHangUp());
    this.ended = this.#run();
  }

  abort(failure: Failure): void {
    // A model's usage comes last, so after a cancel, as after a hang-up, its stream is read to the end.
    if (failure.cause === 'cancelled' && this.parts.prepared.service.model && this.#isDelivered) return;
    this.#exchange.abort(failure);
    if (this.status === 'queued') this.parts.slot.leave();
  }

  #onHangUp(): void {
    if (this.#isDelivered) return;
    if (this.#stream === 'open') this.#stream = 'missed';
    if (!this.parts.hold?.job.keepsOutput || this.recipient?.options.cancelsOnClose) this.abort(HUNG_UP);
  }

  get #isDelivered(): boolean {
    return this.#stream === 'open' && this.parts.output.length > 0;
  }

  async #run(): Promise<void> {
    const { shared, state, zid, prepared, slot, hold, output } = this.parts;
    try {
      await this.#callBackend();
      const { failure, head, metered, durationMs } = this.#exchange;
      const facts = { failure, status: head?.status, metered, isDelivered: this.#isDelivered };
      let outcome = decide(facts);
      // The guard must know before the account's next call takes the slot.
      if (hold && !outcome.isBilled && durationMs > 0) state.guards.countFreeTime(zid, prepared.service, durationMs);
      slot.leave();
      if (hold?.job.keepsOutput && (outcome.isBilled || outcome.passesReply)) outcome = await this.#keep(hold, outcome);
      if (hold) await this.#settle(hold, outcome);
      const { service } = prepared;
      state.report.count({ service, job: hold?.job, outcome, durationMs, isDelivered: this.#isDelivered });
      this.#answer(outcome);
    } catch (error) {
      if (!(error instanceof Refusal))
        shared.node.log.error({ job: hold?.job.id, err: error }, 'a call could not be ended');
      output.end(error);
      this.recipient?.reject(
        hold && error instanceof Refusal ? new RefusalWithHeaders(error, jobHeaders(hold.job)) : error,
      );
    } finally {
      slot.leave();
      prepared.outgoing.body.release();
      output.release();
    }
  }

  async #callBackend(): Promise<void> {
    const { shared, state, zid, slot, hold, output } = this.parts;
    const { recipient } = this;
    const waiting = slot.start();
    if (waiting) await this.#waitInQueue(waiting);
    const keepsOutput = hold?.job.keepsOutput === true;
    // Otherwise one account's queued calls could fill the disk of all.
    const refusal = keepsOutput && (shared.volume.refusal ?? shared.outputs.refusalFor(zid));
    if (refusal) this.abort({ cause: 'disk_full', message: refusal.message });
    if (this.#exchange.failure) return;
    this.status = 'running';
    await this.#exchange.run((head) => {
      if (!recipient || recipient.abort.aborted) return;
      if (recipient.options.isHeldBack || state.guards.holdsBackStreams(zid)) return;
      this.#stream = 'open';
      // nginx holds a reply back until it is whole, unless it is told not to.
      const headers = { ...head.headers, 'x-accel-buffering': 'no' };
      recipient.resolve(this.#reply({ ...head, headers }, output.follow(keepsOutput)));
    });
  }

  async #waitInQueue(waiting: Promise<void>): Promise<void> {
    const { queueTimeoutMs } = this.parts.prepared.service;
    if (queueTimeoutMs === undefined) return waiting;
    const message = `the call waited more than ${queueTimeoutMs / 1000} s for the backend`;
    const timer = setTimeout(() => this.abort({ cause: 'queue_timeout', message }), queueTimeoutMs);
    await waiting;
    clearTimeout(timer);
  }

  /** Puts the reply on disk. Gives the outcome, which may be another if that fails. */
  async #keep({ job }: HeldCall, outcome: Outcome): Promise<Outcome> {
    const { shared, zid, output } = this.parts;
    const { status, headers } = this.#exchange.head as ReplyHead;
    const incomplete = outcome.isBilled && outcome.failure && { 'zeq-incomplete': outcome.failure.message };
    const outputs = outcome.isBilled ? shared.outputs : shared.rejections;
    let code: string | undefined;
    try {
      if (outcome.isBilled || !outputs.refusalFor(zid, output.length)) {
        // A runner with another writer key could not derive the salt later.
        await outputs.keep(job, { status, headers: { ...headers, ...incomplete, 'zeq-salt': job.salt } }, output);
        return outcome;
      }
    } catch (error) {
      shared.volume.note(error);
      code = (error as NodeJS.ErrnoException).code;
    }
    if (!outcome.isBilled) {
      const message = `${outcome.failure.message}, and the node had no disk space to keep that reply`;
      return { ...outcome, failure: { ...NO_ROOM, message, code } };
    }
    // A caller that is still reading the stream gets all of it, kept or not.
    if (this.#isDelivered && !this.recipient?.abort.aborted) return outcome;
    return decide({ failure: { ...NO_ROOM, code }, status, metered: outcome.metered, isDelivered: false });
  }

  /** Bills the call or releases its hold. */
  async #settle(hold: HeldCall, outcome: Outcome): Promise<void> {
    const { shared, state, zid, prepared, output } = this.parts;
    if (!outcome.isBilled) {
      const { reason, failure } = outcome;
      if (this.#isDelivered) state.guards.countFreeStream(zid);
      shared.pacer.countFree(zid);
      const note = hold.job.keepsOutput && mayRunAgain(failure) ? RUNS_AGAIN : '';
      await hold.release({ reason, message: failure.message + note });
    } else {
      const { crypto } = shared.node.chain;
      await hold.bill(outcome.metered.usage, {
        request: callDigest(crypto, 'request', hold.job.salt, prepared.sent.sha256, prepared.sent.line),
        reply: callDigest(crypto, 'reply', hold.job.salt, output.sha256()),
      });
      shared.pacer.countBilled(zid);
      shared.node.freeWrites.earn(zid);
    }
  }

  #answer(outcome: Outcome): void {
    const { hold, output } = this.parts;
    const { recipient } = this;
    const isRefused = !outcome.isBilled && !outcome.passesReply;
    // A stream that the backend itself ended is whole, and may hold its error for the caller to read.
    const cut = outcome.failure?.cause === 'no_usage' ? undefined : outcome.failure;
    output.end(cut && new Error(cut.message));
    if (!recipient || this.#stream !== 'none') return;
    if (isRefused) {
      const refusal = refusalFor(hold?.job.release ?? { reason: outcome.reason, message: outcome.failure.message });
      recipient.reject(hold ? new RefusalWithHeaders(refusal, jobHeaders(hold.job, hold.job.salt)) : refusal);
      return;
    }
    const reply = this.#reply(this.#exchange.head as ReplyHead, output.isInMemory ? output.bytes() : output.read());
    reply.headers['content-length'] = String(output.length);
    recipient.resolve(reply);
  }

  #reply({ status, headers }: ReplyHead, body: CallReply['body']): CallReply {
    const { hold, output } = this.parts;
    output.share();
    const all = Object.assign(hold ? jobHeaders(hold.job, hold.job.salt) : {}, headers);
    return { status, headers: all, body, release: () => output.release() };
  }
}
