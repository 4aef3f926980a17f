// The one place that decides an account's plan. It goes by Stripe's present state, so the order of events cannot matter.
import { FREE_TIER } from '../../chain/fields.js';
import { type Account, keyOf } from '../../chain/records.js';
import type { Pending } from '../writer/sequencer.js';
import { RENEWAL_GRACE_MS } from './limits.js';
import { isLive, type Standing, type Subscription } from './standing.js';

export type AccountPlan = Account['plan'];

/** Why a subscription gives no plan. */
export type Obstacle = 'payment_reversed' | 'ended_by_operator' | 'wrong_price' | 'not_active' | 'overage_past_due';

/**
 * The operator's `reverse` or free `plan` leaves the subscription's id beside the free tier. When billing itself ends a
 * plan, it clears the id.
 */
function isEndedByOperator(plan: AccountPlan, { id }: Subscription, { wasEndedByStripe }: Standing): boolean {
  return plan.tier === FREE_TIER && plan.subscription === id && !wasEndedByStripe;
}

/** `justPaid` is an invoice whose credits are being added now. Paying for a new period overrides the operator's ending. */
export function obstacleTo(
  subscription: Subscription,
  standing: Standing,
  plan: AccountPlan,
  justPaid?: string,
): Obstacle | undefined {
  const isRenewed = justPaid !== undefined && justPaid === subscription.invoice;
  if (isEndedByOperator(plan, subscription, standing) && !isRenewed) return 'ended_by_operator';
  if (subscription.isReversed) return 'payment_reversed';
  if (!subscription.tier) return 'wrong_price';
  if (!isLive(subscription)) return 'not_active';
  return standing.pastDue.length > 0 ? 'overage_past_due' : undefined;
}

/** The plan that an account should have, given the one that it has. */
export function decidePlan(plan: AccountPlan, standing: Standing, nowMs: number, justPaid?: string): AccountPlan {
  const { subscriptions } = standing;
  const good = subscriptions.find((each) => !obstacleTo(each, standing, plan, justPaid));
  const isGivenByOperator = plan.tier !== FREE_TIER && !plan.subscription && (plan.untilMs ?? Infinity) > nowMs;
  if (good?.tier) {
    const untilMs = good.periodEndMs + RENEWAL_GRACE_MS;
    const outlastsOperator = justPaid !== undefined && untilMs >= (plan.untilMs ?? Infinity);
    if (isGivenByOperator && !outlastsOperator) return plan;
    return { tier: good.tier, untilMs, customer: good.customer, subscription: good.id };
  }
  if (!plan.subscription || subscriptions.some((each) => isEndedByOperator(plan, each, standing))) return plan;
  return { tier: FREE_TIER, untilMs: null, customer: plan.customer, subscription: null };
}

/** Writes a plan, unless the account has exactly that one. */
export function setPlan(pending: Pending, zid: string, plan: AccountPlan): void {
  const held = pending.get(keyOf.account(zid))?.plan;
  const isSame = (['tier', 'untilMs', 'customer', 'subscription'] as const).every(
    (name) => held?.[name] === plan[name],
  );
  if (!isSame) pending.apply({ type: 'plan', op: { zid, ...plan }, request: null });
}

/** The end of the period that a plan is for: a subscription's plan runs on past it, for the renewal's grace. */
export function paidUntilMs({ untilMs, subscription }: AccountPlan): number | null {
  return untilMs !== null && subscription ? untilMs - RENEWAL_GRACE_MS : untilMs;
}
