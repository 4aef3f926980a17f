// One call's time at the backends: sends the request, spools and meters the reply, and notes what went wrong.
import type { ClientRequest, IncomingMessage } from 'node:http';
import { Refusal } from '../../../../chain/refusal.js';
import type { ReplyHead } from '../../storage/outputs.js';
import type { Spool } from '../../storage/spool.js';
import { type Failure, isDelivery, type Metered } from '../reply/outcome.js';
import { hasBody, replyHeadOf } from '../reply/reply-head.js';
import { ReplyMeter } from '../reply/reply-meter.js';
import { ChoiceFiller } from '../reply/usage-chunk.js';
import { requestHead } from '../request/outgoing.js';
import type { PreparedRequest } from '../request/read.js';
import { send } from './backend.js';
import type { Backend, Balancer } from './balancer.js';
import { bodyOf, readInRounds } from './reply-body.js';

const NO_ANSWER = 'the backend did not answer';

function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

function spoolFailure(error: unknown): Failure {
  return error instanceof Refusal && error.code === 'rate_limited'
    ? { cause: 'account_disk_full', message: "the account's open calls used up its disk space" }
    : { cause: 'disk_full', message: 'the node had no disk space for the reply', code: codeOf(error) };
}

export class Exchange {
  head: ReplyHead | undefined;
  failure: Failure | undefined;
  metered: Metered = { usage: null, problem: 'the backend reported no usage' };
  durationMs = 0;
  #request: ClientRequest | undefined;
  #isOver = false;
  /** The one that has the request now. */
  #backend: Backend | undefined;
  #sentMs = 0;
  #silence: NodeJS.Timeout | undefined;

  constructor(
    private readonly prepared: PreparedRequest,
    private readonly balancer: Balancer,
    private readonly output: Spool,
  ) {}

  /** The first failure counts, and none once the reply is whole. */
  abort(failure: Failure): void {
    if (this.#isOver) return;
    this.failure ??= failure;
    this.#request?.destroy();
  }

  /** For an exchange that is not aborted. Never rejects. `onStream` is called when the backend starts a reply that is passed on as it comes. */
  async run(onStream: (head: ReplyHead) => void): Promise<void> {
    const { service, sent } = this.prepared;
    const { timeoutMs } = service;
    const startMs = performance.now();
    const timer = setTimeout(
      () => this.abort({ cause: 'timeout', message: `the backend took more than ${timeoutMs / 1000} s` }),
      timeoutMs,
    );
    let response: IncomingMessage | undefined;
    let meter: ReplyMeter | undefined;
    try {
      response = await this.#send();
      const head = replyHeadOf(response, this.prepared, (this.#backend as Backend).url);
      if ('cause' in head) this.abort(head);
      else {
        this.head = head;
        const isEmpty = !hasBody(head, this.prepared);
        if (isDelivery(head.status)) meter = new ReplyMeter(service, response.headers, isEmpty);
        if (meter?.isStream) onStream(head);
        if (!isEmpty) await this.#readBody(response, meter);
        else if (response.complete) response.resume();
        else response.destroy();
      }
    } catch (error) {
      const code = codeOf(error);
      if (!this.failure && this.#backend) this.balancer.countLostConnection(this.#backend);
      if (response) this.abort({ cause: 'broke_off', message: "the backend's reply broke off", code });
      else this.abort({ cause: 'unreachable', message: NO_ANSWER, code });
    }
    clearTimeout(timer);
    clearTimeout(this.#silence);
    this.#isOver = true;
    this.#moveTo(undefined);
    const endMs = performance.now();
    // A timer may fire a little early.
    this.durationMs = Math.max(endMs - startMs, this.failure?.cause === 'timeout' ? timeoutMs : 0);
    // A backend may answer before it has read the whole request.
    if (!this.#request?.writableFinished) this.#request?.destroy();
    const facts = { isWhole: !this.failure, requestBytes: sent.length, durationMs: endMs - this.#sentMs };
    if (meter) this.metered = meter.finish(facts);
  }

  #moveTo(backend: Backend | undefined): void {
    if (this.#backend) this.#backend.running--;
    if (backend) backend.running++;
    this.#backend = backend;
  }

  /** Tries another backend only if this one has surely not done the work: it took no connection, or said 503 or 429. */
  async #send(): Promise<IncomingMessage> {
    const { balancer } = this;
    const { service, outgoing } = this.prepared;
    for (let untried = balancer.backends; ; ) {
      const backend = balancer.choose(untried);
      untried = untried.filter((other) => other !== backend);
      this.#moveTo(backend);
      this.#sentMs = performance.now();
      const sending = send(
        backend.url,
        requestHead(service, backend.url, outgoing),
        outgoing.body,
        service.connectTimeoutMs,
      );
      this.#request = sending.request;
      try {
        const response = await sending.response;
        if (response.statusCode === 503) balancer.countFailure(backend);
        else balancer.countAnswer(backend);
        if (untried.length === 0 || this.failure || ![429, 503].includes(response.statusCode ?? 0)) return response;
        sending.request.destroy();
      } catch (error) {
        if (sending.isConnected || this.failure) throw error;
        balancer.countFailure(backend);
        if (untried.length > 0) continue;
        this.abort({ cause: 'not_connected', message: NO_ANSWER, code: codeOf(error) });
        throw error;
      }
    }
  }

  async #readBody(response: IncomingMessage, meter: ReplyMeter | undefined): Promise<void> {
    const { service, emptyChoice } = this.prepared;
    const { idleTimeoutMs } = service;
    const filler = meter?.isStream && emptyChoice ? new ChoiceFiller(emptyChoice) : undefined;
    if (meter?.isStream && idleTimeoutMs !== undefined) {
      const message = `the backend's stream was silent for ${idleTimeoutMs / 1000} s`;
      this.#silence = setTimeout(() => this.abort({ cause: 'fell_silent', message }), idleTimeoutMs);
    }
    const body = bodyOf(response);
    await readInRounds(body, (chunk) => {
      this.#silence?.refresh();
      const taking = this.#take(filler ? filler.push(chunk) : chunk, meter);
      if (this.failure) body.destroy();
      return taking;
    });
    if (filler) await this.#take(filler.end(), meter);
  }

  /** Gives a promise, which never rejects, if the next chunk must wait. */
  #take(chunk: Buffer, meter: ReplyMeter | undefined): Promise<void> | undefined {
    const { maxReplyBytes } = this.prepared.service;
    if (this.output.length + chunk.length > maxReplyBytes) {
      this.abort({ cause: 'reply_too_large', message: `the reply is more than ${maxReplyBytes} bytes` });
    }
    if (this.failure || chunk.length === 0) return undefined;
    const writing = this.output.append(chunk);
    if (!writing) return meter?.push(chunk);
    // A bill is counted again from the reply's bytes, so a chunk that found no room must not count.
    return writing.then(
      () => meter?.push(chunk),
      (error) => this.abort(spoolFailure(error)),
    );
  }
}
