// Holds for work that the seller's own program does. The program asks for each hold, and reports its usage.
import { isDeepStrictEqual } from 'node:util';
import { min } from '../../../chain/amount.js';
import type { Usage } from '../../../chain/call.js';
import { callDigest } from '../../../chain/call-proof.js';
import { upgradeNeeded } from '../../../chain/ops/rule.js';
import { keyOf } from '../../../chain/records.js';
import { quote, Refusal } from '../../../chain/refusal.js';
import type { Idempotency } from '../../economy/idempotency.js';
import type { Core } from '../../writer/core.js';
import type { Service } from '../config/service.js';
import { type Job, type Release, readJob, type Viewer } from '../storage/jobs.js';
import type { Salts } from '../storage/salts.js';
import type { OpenHolds } from './open-holds.js';
import { holdQuestion, writePrice } from './prices.js';
import type { WriterHolds } from './writer-holds.js';

const RELEASED: Release = { reason: 'cancelled', message: 'the seller released this hold' };
/** For a job whose hold was signed by a writer key that this node has never held. Its digests hide nothing. */
const NO_SALT = '0'.repeat(32);

export interface ReportedHold {
  customer: Viewer;
  service: Service;
  /** Undefined holds the price's `max`. */
  creditsZeqali: bigint | undefined;
  durationMs: number;
  idempotency: Idempotency;
}

export class ReportedHolds {
  constructor(
    private readonly node: Core,
    private readonly ledger: { here: WriterHolds; open: OpenHolds },
    private readonly salts: Salts,
  ) {}

  #read(id: number): Promise<Job> {
    return this.node.store.read((view) => readJob(view, id) as Job);
  }

  async take({ customer, service, creditsZeqali, durationMs, idempotency }: ReportedHold): Promise<Job> {
    const { stepZeqali } = this.node.chain.params;
    const { maxZeqali } = service.price;
    const steps = ((creditsZeqali ?? maxZeqali) + stepZeqali - 1n) / stepZeqali;
    const question = holdQuestion(customer, service, min(steps * stepZeqali, maxZeqali), durationMs, idempotency);
    const { id } = await this.ledger.here.take(question, null, (pending) => {
      if (pending.format < 3) throw upgradeNeeded('a reported hold', 3);
      this.ledger.open.reported.check(customer.zid);
      writePrice(pending, service);
    });
    return this.#read(id);
  }

  /** `quantities` must have exactly the meters of the price at which the hold was taken. */
  async bill(job: Job, quantities: Record<string, string>): Promise<Job> {
    const { chain, store } = this.node;
    const { id } = job;
    const names = Object.keys(quantities).sort();
    const meters = store.record(keyOf.hold(String(id)))?.price.rates.map(({ meter }) => meter) ?? names;
    const unknown = names.find((name) => !meters.includes(name));
    if (unknown !== undefined) {
      const known = meters.length > 0 ? `its meters are ${meters.join(', ')}` : 'it has none';
      throw new Refusal('bad_input', `usage: ${job.service} has no meter ${quote(unknown)}; ${known}`);
    }
    const usage: Usage = names.map((meter) => ({ meter, quantity: quantities[meter] as string }));
    // There are no bodies, so the digests are those of empty ones.
    const salt = this.salts.of(job) ?? NO_SALT;
    const empty = chain.crypto.sha256Hex('');
    const digests = {
      request: callDigest(chain.crypto, 'request', salt, empty),
      reply: callDigest(chain.crypto, 'reply', salt, empty),
    };
    await this.ledger.here.end({ id, bill: { usage, digests }, release: null }, null);
    const billed = await this.#read(id);
    if (isDeepStrictEqual(billed.bill?.usage, usage)) return billed;
    throw new Refusal('hold_ended', `job ${id} has been billed for another usage`);
  }

  async release({ id }: Job): Promise<Job> {
    await this.ledger.here.end({ id, bill: null, release: RELEASED }, null);
    return this.#read(id);
  }
}
