import type { z } from 'zod';
import { formatAmount, ZEQALI_PER_CREDIT } from '../../chain/amount.js';
import { apiKeyIdOf } from '../../chain/key-terms.js';
import { keyOf } from '../../chain/records.js';
import { callLog, type Logged } from '../../node/store/call-log.js';
import { INTERVAL_MS } from '../../node/store/layout.js';
import { seqAt, transitionSeqs } from '../../node/store/lists.js';
import type { View } from '../../node/store/view.js';
import { accountIn } from '../../node/store/view.js';
import { timeOn } from '../access/access.js';
import type { callLogMethods, LoggedCall } from '../contract/call-log.js';
import { exact } from '../contract/json.js';
import { MAX_CALLS_SEARCHED } from '../contract/limits.js';
import { periodOf } from '../contract/period.js';
import type { Handlers } from './context.js';

type Log = Handlers<typeof callLogMethods>['admin_calls'];
type Outcomes = z.output<typeof callLogMethods.admin_outcomes.reply>;

const RECENT_MS = 15 * INTERVAL_MS.minute;
const RECENT_CALLS = 500;
/** One caller's mistake on a quiet day is no outage. */
const LEAST_FAILURES = 3;
const MINUTES = 60;

function callJson(view: View, call: Logged): LoggedCall {
  const { key, usage, minted } = call;
  const { freeZeqali: free = 0n, paidZeqali: paid = 0n, overageZeqali: overage = 0n } = minted ?? {};
  const cost = free + paid + overage;
  return {
    id: String(call.seq),
    kind: call.kind,
    time_ms: call.timeMs,
    zid: call.zid,
    service: call.work.join(' '),
    key_id: key && apiKeyIdOf(key),
    key_name: (key && view.record(keyOf.apiKey(key))?.terms?.name) ?? null,
    outcome: call.outcome,
    error: call.error ?? null,
    usage: usage ? Object.fromEntries(usage.map(({ meter, quantity }) => [meter, quantity])) : null,
    ...exact({ cost, free, paid, overage }),
    usd: formatAmount((cost * view.chain.params.creditAttoUsd) / ZEQALI_PER_CREDIT),
    token_id: minted?.tokenId ?? null,
    refund_seq: call.refundSeq ?? null,
  };
}

const listCalls = (
  { zid, service, key_id, outcome, limit, before, ...bounds }: Parameters<Log>[0] & { zid?: string },
  { node }: Parameters<Log>[1],
): Promise<{ calls: LoggedCall[]; next_before: number | null }> =>
  node.store.read(async (view) => {
    if (zid !== undefined) accountIn(view, zid);
    const calls: LoggedCall[] = [];
    let searched = 0;
    for await (const call of callLog(view, { zid, before, ...periodOf(bounds) })) {
      const isWanted =
        (!service || call.work.includes(service)) &&
        (!key_id || call.key?.startsWith(key_id)) &&
        (!outcome || call.outcome === outcome);
      if (searched++ === MAX_CALLS_SEARCHED || (isWanted && calls.length === limit)) {
        return { calls, next_before: call.seq + 1 };
      }
      if (isWanted) calls.push(callJson(view, call));
    }
    return { calls, next_before: null };
  });

async function recentOutcomes(view: View, nowMs: number): Promise<Outcomes['services']> {
  const services = new Map<string, Outcomes['services'][number]>();
  let read = 0;
  for await (const call of callLog(view, { callsOnly: true, fromMs: nowMs - RECENT_MS, toMs: Infinity })) {
    const id = call.work.join();
    const tally = services.get(id) ?? { id, billed: 0, failed: 0, failing: false, last_error: null };
    services.set(id, tally);
    if (call.minted) tally.billed++;
    if (call.outcome === 'failed') {
      tally.failed++;
      tally.last_error ??= call.error ?? null;
    }
    tally.failing = tally.failed >= Math.max(LEAST_FAILURES, tally.billed);
    if (++read === RECENT_CALLS) break;
  }
  return [...services.values()];
}

async function failuresByMinute(view: View, nowMs: number): Promise<Omit<Outcomes, 'services'>> {
  const { minute } = INTERVAL_MS;
  const startMs = nowMs - (nowMs % minute) - (MINUTES - 1) * minute;
  const minutes = Array.from({ length: MINUTES }, (_, index) => ({ start_ms: startMs + index * minute, failed: 0 }));
  const first = seqAt(view, startMs);
  let truncated = false;
  for (const type of ['release', 'refund'] as const) {
    const seqs = (await transitionSeqs(view, { type }, MAX_CALLS_SEARCHED)).filter((seq) => seq >= first);
    truncated ||= seqs.length === MAX_CALLS_SEARCHED;
    for (const { timeMs, op } of await view.entries<typeof type>(seqs)) {
      const tally = minutes[Math.floor((timeMs - startMs) / minute)];
      if (tally && op.reason !== 'cancelled') tally.failed++;
    }
  }
  return { minutes, truncated };
}

export const callLogHandlers: Handlers<typeof callLogMethods> = {
  usage_calls: listCalls,
  admin_calls: listCalls,
  admin_outcomes: (_, { node }) =>
    node.store.read(async (view) => ({
      services: await recentOutcomes(view, timeOn(node)),
      ...(await failuresByMinute(view, timeOn(node))),
    })),
};
