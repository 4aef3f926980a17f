import { centsOf } from '../../chain/economy.js';
import type { Chain } from '../../chain/identity.js';
import { reversedPart } from '../../chain/ops/reverse.js';
import { keyOf } from '../../chain/records.js';
import { Refusal } from '../../chain/refusal.js';
import { scaled } from '../../genesis/schema.js';
import type { Buyer } from '../../node/billing/buyers.js';
import type { BillingContext } from '../../node/billing/context.js';
import { takeEvent } from '../../node/billing/events.js';
import { MAX_PURCHASES_SEARCHED } from '../../node/billing/limits.js';
import { portalLink, swapLink } from '../../node/billing/links.js';
import { settleAtStripe, settleByHand } from '../../node/billing/months.js';
import type { Subscription } from '../../node/billing/standing.js';
import { changeTier, reportOn, subscribeLink } from '../../node/billing/subscriptions.js';
import { debtorIds, type MonthRow, monthsOf, monthsWith, transitionSeqs } from '../../node/store/lists.js';
import { accountIn } from '../../node/store/view.js';
import { type billingMethods, MONTH_STATUSES, type MonthJson, type SubscriptionJson } from '../contract/billing.js';
import { exact } from '../contract/json.js';
import { type Context, type Handlers, pageOf, writesLater } from './context.js';

function billingIn(context: Context): BillingContext {
  const { billing } = context.node;
  if (!billing) {
    throw new Refusal('billing_not_set_up', 'billing is not set up on this node; its operator grants paid credits');
  }
  return billing;
}

function buyerIn({ actor, idempotency }: Context): Buyer {
  return { zid: actor, idempotency };
}

function monthJson({ params }: Chain, { zid, month, overageZeqali: overage, status, invoice }: MonthRow): MonthJson {
  return { zid, month, ...exact({ overage }), cents: Number(centsOf(params, overage)), status, invoice };
}

function subscriptionJson({ status, tier, nextTier, periodEndMs }: Subscription): SubscriptionJson {
  return { status, tier: tier ?? null, next_tier: nextTier ?? null, period_end_ms: periodEndMs };
}

export const billingHandlers: Handlers<typeof billingMethods> = {
  billing_status(_, { node: { billing } }) {
    if (!billing) return { enabled: false, stripe: 'not_set_up', mode: null, checked_ms: null };
    const { state, checkedMs } = billing.health;
    return { enabled: state !== 'key_refused', stripe: state, mode: billing.mode, checked_ms: checkedMs };
  },

  billing_subscribe: writesLater(({ tier }, context) => subscribeLink(billingIn(context), buyerIn(context), tier)),
  billing_swap: writesLater(({ credits }, context) => swapLink(billingIn(context), buyerIn(context), scaled(credits))),
  billing_portal: writesLater((_, context) => portalLink(billingIn(context), buyerIn(context))),

  billing_change: writesLater(async ({ tier }, context) =>
    subscriptionJson(await changeTier(billingIn(context), buyerIn(context), tier)),
  ),

  async billing_subscription({ zid }, context) {
    const { subscription, obstacle, pastDue } = await reportOn(billingIn(context), zid);
    return {
      subscription: subscription ? subscriptionJson(subscription) : null,
      obstacle: obstacle ?? null,
      past_due: pastDue.map(({ metadata, id, amount_remaining: cents, hosted_invoice_url: url }) => ({
        month: metadata?.zeq_month ?? '',
        invoice: id,
        cents,
        url: url ?? null,
      })),
    };
  },

  billing_webhook: writesLater(async ({ payload, signature }, context) => ({
    outcome: await takeEvent(billingIn(context), payload, signature),
  })),

  billing_payments: ({ zid, limit, before }, { node }) =>
    node.store.read(async (view) => {
      accountIn(view, zid);
      const found = await transitionSeqs(view, { type: 'purchase', zid }, limit + 1, before);
      const [seqs, next_before] = pageOf(found, limit, Number);
      const payments = (await view.entries<'purchase'>(seqs)).map(({ seq, op, effects, timeMs }) => {
        const { kind, reference, cents, creditsZeqali: credits } = op;
        const declined = effects.outcome !== 'credited';
        const reversed = reversedPart(op, view.record(keyOf.payment(reference))?.reversedCents ?? null);
        const reversible = declined ? 0n : credits - reversed.zeqali;
        return { seq, time_ms: timeMs, kind, reference, cents, declined, ...exact({ credits, reversible }) };
      });
      return { payments, next_before };
    }),

  billing_overage: ({ zid, limit, before }, { node }) =>
    node.store.read(async (view) => {
      accountIn(view, zid);
      const [rows, next_before] = pageOf(await monthsOf(view, zid, limit + 1, before), limit, ({ month }) => month);
      return { months: rows.map((row) => monthJson(node.chain, row)), next_before };
    }),

  admin_months: ({ status, limit, before }, { node }) =>
    node.store.read(async (view) => {
      const cursorOf = ({ month, zid }: MonthRow): string => month + zid;
      const statuses = status ? [status] : MONTH_STATUSES;
      const lists = await Promise.all(statuses.map((each) => monthsWith(view, each, limit + 1, before)));
      const newestFirst = lists.flat().sort((a, b) => (cursorOf(a) < cursorOf(b) ? 1 : -1));
      const [rows, next_before] = pageOf(newestFirst, limit, cursorOf);
      return { months: rows.map((row) => monthJson(node.chain, row)), next_before };
    }),

  admin_settle: writesLater(async ({ zid, month, invoice }, context) => {
    const { node, idempotency } = context;
    const row = invoice
      ? await settleByHand(node, { zid, month, invoice }, idempotency)
      : await settleAtStripe(billingIn(context), { zid, month }, idempotency);
    return monthJson(node.chain, row);
  }),

  admin_declined: ({ limit, before }, { node }) =>
    node.store.read(async (view) => {
      const found = await transitionSeqs(view, { type: 'purchase' }, MAX_PURCHASES_SEARCHED + 1, before);
      const [searched, searchedTo] = pageOf(found, MAX_PURCHASES_SEARCHED, Number);
      const declined = (await view.entries<'purchase'>(searched)).flatMap(({ seq, op, effects, timeMs: time_ms }) => {
        const { zid, kind, reference, cents } = op;
        const cause = op.declined ?? 'pot short';
        return effects.outcome === 'credited' ? [] : [{ seq, time_ms, zid, kind, reference, cents, cause }];
      });
      const [payments, listedTo] = pageOf(declined, limit, ({ seq }) => seq);
      return { payments, next_before: listedTo ?? searchedTo };
    }),

  admin_debts: ({ limit, before }, { node }) =>
    node.store.read(async (view) => {
      const [zids, next_before] = pageOf(await debtorIds(view, limit + 1, before), limit, (zid) => zid);
      const debts = zids.map((zid) => {
        const { debtZeqali: debt, potDebtZeqali: owed_to_pot } = accountIn(view, zid);
        return { zid, ...exact({ debt, owed_to_pot }) };
      });
      return { debts, next_before };
    }),
};
