// What has become of a service's calls since the node started, for the log, the metrics and the operator's console.
import { formatAmount } from '../../../../chain/amount.js';
import type { Core } from '../../../writer/core.js';
import type { Service } from '../../config/service.js';
import type { Job } from '../../storage/jobs.js';
import type { Cause, Fault, Outcome } from '../reply/outcome.js';

/** The upper bounds of the buckets for the time until a reply begins. */
export const REPLY_SECONDS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600, Infinity];

export interface EndedCall {
  service: Service;
  job: Job | undefined;
  outcome: Outcome;
  durationMs: number;
  /** Whether the caller was sent part of a stream. */
  isDelivered: boolean;
}

export class Report {
  /** By how they ended. `rejected` is a 4xx that was passed on. All but `billed` are free. */
  readonly calls = { billed: 0, rejected: 0, failed: 0, timeout: 0, cancelled: 0, interrupted: 0 };
  /** Bills whose usage came to more than their hold. */
  cutToMax = 0;
  /** Streams that were billed their whole hold because they had no usage. */
  unmetered = 0;
  backendSeconds = 0;
  /** What the seller lost on calls that ended free: the backend's time, and streams that had delivered output. */
  freeSeconds = 0;
  freeStreams = 0;
  readonly failures = new Map<Cause, { fault: Fault; count: number }>();
  /** The node's own answers in place of the backend's, by their error code. */
  readonly refusals = new Map<string, number>();
  /** Each bucket counts the replies that began within its bound. */
  readonly replies = { buckets: REPLY_SECONDS.map(() => 0), seconds: 0 };
  lastFailure: { timeMs: number; message: string } | undefined;

  constructor(private readonly node: Core) {}

  /** `refusal` is the error code, if the node refused the call. */
  countReply(seconds: number, refusal: string | undefined): void {
    const { replies, refusals } = this;
    replies.seconds += seconds;
    for (const [index, bound] of REPLY_SECONDS.entries()) if (seconds <= bound) (replies.buckets[index] as number)++;
    if (refusal) refusals.set(refusal, (refusals.get(refusal) ?? 0) + 1);
  }

  count({ service, job, outcome, durationMs, isDelivered }: EndedCall): void {
    const { clock, log } = this.node;
    const ending = outcome.isBilled ? 'billed' : outcome.passesReply ? 'rejected' : outcome.reason;
    const about = { service: service.id, job: job?.id };
    this.calls[ending]++;
    this.backendSeconds += durationMs / 1000;
    if (!outcome.isBilled) {
      const { cause } = outcome.failure;
      this.failures.set(cause, { fault: outcome.fault, count: (this.failures.get(cause)?.count ?? 0) + 1 });
      this.freeSeconds += durationMs / 1000;
      if (isDelivered) this.freeStreams++;
      if (ending !== 'failed' && ending !== 'timeout') return;
      const { message, code } = outcome.failure;
      this.lastFailure = { timeMs: clock.nowMs(), message: code ? `${message} (${code})` : message };
      log.warn({ ...about, cause: this.lastFailure.message }, 'a call failed, and is free');
    } else if (outcome.metered.usage === null) {
      this.unmetered++;
      log.warn({ ...about, cause: outcome.metered.problem }, 'a stream had no usage, and costs max');
    } else if (job?.bill?.isCapped) {
      this.cutToMax++;
      const { usage, costZeqali } = job.bill;
      log.warn({ ...about, usage, max: formatAmount(costZeqali) }, "a call's cost was cut to max");
    }
  }
}
