// A call's money, as the node that runs the call sees it. That node is the writer, or asks the writer.
import { formatAmount } from '../../../chain/amount.js';
import type { Digests, Usage } from '../../../chain/call.js';
import { callCost } from '../../../chain/call.js';
import { RUN_BY_WRITER } from '../../../chain/fields.js';
import { quote, Refusal } from '../../../chain/refusal.js';
import { earlierSeq, type Idempotency } from '../../economy/idempotency.js';
import type { HoldAnswer, HoldQuestion } from '../../p2p/holds.js';
import type { Network } from '../../p2p/network.js';
import type { Core } from '../../writer/core.js';
import { FAILOVER_ROOM_MS, MAX_QUEUE_ROOM_MS } from '../config/limits.js';
import type { Service } from '../config/service.js';
import type { Job, Release, Viewer } from '../storage/jobs.js';
import type { Salts } from '../storage/salts.js';
import { checkCaller } from './caller-terms.js';
import { Expiry } from './expiry.js';
import { OpenHolds } from './open-holds.js';
import { holdQuestion, writePrice } from './prices.js';
import { ReportedHolds } from './reported.js';
import { RunnerHolds } from './runner-holds.js';
import { WriterHolds } from './writer-holds.js';

export interface LedgerParts extends Core {
  network: Network | undefined;
}

/** What the caller's headers demand. */
interface Demands {
  service: string | undefined;
  priceId: string | undefined;
  maxCostZeqali: bigint | undefined;
}

export interface HoldRequest {
  caller: Viewer;
  prepared: { service: Service; holdZeqali: bigint };
  options: Demands;
  idempotency: Idempotency | undefined;
}

type EndHold = (question: HoldQuestion<'endHold'>) => Promise<HoldAnswer<'endHold'>>;

function refusalOf(demands: Demands, { service, priceId, maxZeqali }: HoldQuestion<'takeHold'>): Refusal | undefined {
  if (demands.service !== undefined && demands.service !== service) {
    const cause = `is ${quote(demands.service)}, but this route and body are for ${service}`;
    return new Refusal('bad_input', `Zeq-Service: ${cause}`);
  }
  if (demands.priceId !== undefined && demands.priceId !== priceId) {
    const cause = `${service} has another price now, ${priceId}; GET /api/services shows it`;
    return new Refusal('price_changed', `Zeq-Price: ${cause}`);
  }
  if (demands.maxCostZeqali === undefined || demands.maxCostZeqali >= maxZeqali) return undefined;
  const cause = `this call of ${service} may cost up to ${formatAmount(maxZeqali)}`;
  return new Refusal('max_cost', `Zeq-Max-Cost: is ${formatAmount(demands.maxCostZeqali)}, and ${cause}`);
}

/** Room for the wait in the queue, the backend's time and a failover. */
function durationOf({ queueTimeoutMs, queue, timeoutMs }: Service): number {
  return (queueTimeoutMs ?? Math.min(queue * timeoutMs, MAX_QUEUE_ROOM_MS)) + timeoutMs + FAILOVER_ROOM_MS;
}

export class Ledger {
  readonly open: OpenHolds;
  readonly here: WriterHolds;
  readonly reported: ReportedHolds;
  readonly #expiry: Expiry;
  #runner: RunnerHolds | undefined;

  constructor(
    private readonly node: LedgerParts,
    salts: Salts,
    runnerGoneMs: number,
  ) {
    this.open = new OpenHolds(node.store);
    this.here = new WriterHolds(node, salts);
    this.reported = new ReportedHolds(node, this, salts);
    this.#expiry = new Expiry(node, this.open, runnerGoneMs);
  }

  /** Answers other runners from now on. `tiersOf` gives a service's tiers in this node's own file, which come first. */
  join(network: Network, tiersOf: (service: string) => string[] | undefined): void {
    this.#runner = new RunnerHolds(network, this.here, this.open);
    network.handlers.holds = {
      takeHold: async (question, runner) =>
        this.here.take({ ...question, tiers: tiersOf(question.service) ?? question.tiers }, runner),
      endHold: (question, runner) => this.here.end(question, runner),
      keepHolds: async (_, runner) => {
        this.#expiry.hear(runner);
        return {};
      },
    };
  }

  tick(tickMs: number): void {
    if (this.#runner) this.#expiry.hear(this.#runner.id);
    this.#runner?.tick();
    this.#expiry.tick(tickMs);
  }

  stop(): void {
    this.#runner?.stop();
  }

  /** The job that this request made before, if it made one. */
  async earlierJob(idempotency: Idempotency): Promise<number | undefined> {
    const { writer, network, store } = this.node;
    if (writer.isActive) return writer.sequencer.run((pending) => earlierSeq(pending, idempotency));
    await network?.catchUp();
    return earlierSeq({ get: store.record }, idempotency);
  }

  async refuseUnlessRepeat(refusal: unknown, idempotency: Idempotency | undefined): Promise<{ repeatOf: number }> {
    const repeatOf = idempotency && (await this.earlierJob(idempotency));
    if (repeatOf === undefined) throw refusal;
    return { repeatOf };
  }

  /** Resolves once the hold is durable. A free service is checked in the same way, and gets none. */
  async hold(request: HoldRequest): Promise<HeldCall | { repeatOf: number } | undefined> {
    const { store, writer, clock } = this.node;
    const { caller, prepared, options, idempotency } = request;
    const { service } = prepared;
    const maxZeqali = store.head.format < 3 ? service.price.maxZeqali : prepared.holdZeqali;
    const question = holdQuestion(caller, service, maxZeqali, durationOf(service), idempotency);
    const refusal = refusalOf(service.isFree ? { ...options, priceId: undefined } : options, question);
    if (refusal) return this.refuseUnlessRepeat(refusal, idempotency);
    if (service.isFree) return void checkCaller({ get: store.record, timeMs: clock.nowMs() }, question);
    return writer.isActive || !this.#runner
      ? this.#holdAsWriter(question, service)
      : this.#holdAsRunner(question, service, this.#runner);
  }

  /** Such a hold lasts only as long as this term as the writer, since the next writer releases it. */
  async #holdAsWriter(question: HoldQuestion<'takeHold'>, service: Service): Promise<HeldCall | { repeatOf: number }> {
    const { writer } = this.node;
    const term = writer.sequencer;
    // A writer that has only just taken over may not have written its prices yet.
    const answer = await this.here.take(question, RUN_BY_WRITER, (pending) => writePrice(pending, service));
    const isOver = (): boolean => !writer.isActive || writer.sequencer !== term;
    return this.#holdOf(question, answer, service, RUN_BY_WRITER, (end) => this.here.end(end, RUN_BY_WRITER), isOver);
  }

  async #holdAsRunner(
    question: HoldQuestion<'takeHold'>,
    service: Service,
    runner: RunnerHolds,
  ): Promise<HeldCall | { repeatOf: number }> {
    const answer = await runner.take(question).catch((error) => {
      if (error?.code !== 'price_changed') throw error;
      throw new Refusal('busy', `the price of ${service.id} changed while this request was read; send it again`);
    });
    // A repeat is answered from the store.
    if (!answer.taken && !(await this.node.network?.catchUp())) {
      throw new Refusal('busy', `job ${answer.id} of this request has not reached this node; ask again`);
    }
    const giveUpMs = performance.now() + question.durationMs;
    return this.#holdOf(question, answer, service, runner.id, (end) => runner.end(end, giveUpMs));
  }

  #holdOf(
    { zid, maxZeqali, mark }: HoldQuestion<'takeHold'>,
    { id, taken }: HoldAnswer<'takeHold'>,
    { id: service, price: { baseZeqali, rates } }: Service,
    runner: string,
    end: EndHold,
    isOver?: () => boolean,
  ): HeldCall | { repeatOf: number } {
    if (!taken) return { repeatOf: id };
    const { timeMs, key, writer, salt } = taken;
    const job: HeldCall['job'] = {
      id,
      zid,
      key,
      service,
      timeMs,
      maxZeqali,
      keepsOutput: mark !== null,
      writer,
      runner,
      salt,
    };
    const { stepZeqali } = this.node.chain.params;
    return {
      job,
      isLost: () => this.open.hasEnded(id) || isOver?.() === true,
      async bill(usage, digests) {
        const { tokenId } = await end({ id, bill: { usage, digests }, release: null }).catch((error) => {
          throw error?.code === 'hold_ended' ? new Refusal('interrupted', error.message) : error;
        });
        const { costZeqali, isCapped } = callCost(stepZeqali, { baseZeqali, rates, maxZeqali }, usage);
        job.bill = { costZeqali, isCapped, usage, tokenId: tokenId as string };
      },
      async release(release) {
        await end({ id, bill: null, release });
        job.release = release;
      },
    };
  }
}

/** What a running call has of the ledger. `bill` and `release` resolve once they are durable, and note the end in `job`. */
export interface HeldCall {
  readonly job: Job & { salt: string };
  /** Whether the hold has been released, or will be, by someone else. */
  isLost(): boolean;
  bill(usage: Usage, digests: Digests): Promise<void>;
  release(release: Release): Promise<void>;
}
