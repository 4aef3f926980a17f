// Refunds and disputes. Each names a payment intent, and the chain knows the Checkout or the invoice that it paid.
import type Stripe from 'stripe';
import { Refusal } from '../../chain/refusal.js';
import type { Op } from '../../chain/transition.js';
import { submit } from '../economy/idempotency.js';
import type { Billing } from './billing.js';
import { idOf } from './gateway.js';
import { markIn } from './marks.js';
import type { Outcome } from './purchases.js';

async function paidBy(
  { ask }: Billing,
  intent: string,
): Promise<{ id: string; metadata: Stripe.Metadata | null } | undefined> {
  const sessions = await ask('find a Checkout', (stripe) => stripe.checkout.sessions.list({ payment_intent: intent }));
  if (sessions.data[0]) return sessions.data[0];
  const payments = await ask('find an invoice', (stripe) =>
    stripe.invoicePayments.list({ payment: { type: 'payment_intent', payment_intent: intent } }),
  );
  const [payment] = payments.data;
  if (!payment) return undefined;
  const invoice = await ask('read an invoice', (stripe) => stripe.invoices.retrieve(idOf(payment.invoice)));
  return { id: invoice.id, metadata: invoice.parent?.subscription_details?.metadata ?? invoice.metadata };
}

async function reverse(
  billing: Billing,
  { payment_intent: intent }: Stripe.Charge | Stripe.Dispute,
  extent: Pick<Op<'reverse'>, 'cause' | 'reversedCents'>,
): Promise<Outcome> {
  const { node } = billing;
  const paid = intent ? await paidBy(billing, idOf(intent)) : undefined;
  const mark = markIn(node.chain, paid?.metadata);
  if (!paid || !mark) return 'ignored';
  try {
    await submit(node, 'reverse', undefined, () => ({ zid: mark.zid, reference: paid.id, ...extent }));
    return 'reversed';
  } catch (error) {
    // It is reversed that far already, or it bought nothing, as when this node refunded it.
    if (error instanceof Refusal && error.code === 'payment_conflict') return 'repeated';
    throw error;
  }
}

export async function onChargeRefunded(billing: Billing, id: string): Promise<Outcome> {
  const charge = await billing.ask('read a charge', (stripe) => stripe.charges.retrieve(id));
  const { amount, amount_refunded: refunded } = charge;
  if (refunded === 0) return 'ignored';
  return reverse(billing, charge, { cause: 'refund', reversedCents: refunded < amount ? refunded : null });
}

export async function onDispute(billing: Billing, id: string): Promise<Outcome> {
  const dispute = await billing.ask('read a dispute', (stripe) => stripe.disputes.retrieve(id));
  // A warning is a bank's inquiry, which takes no money.
  if (dispute.status === 'won' || dispute.status.startsWith('warning_')) return 'ignored';
  return reverse(billing, dispute, { cause: 'dispute', reversedCents: null });
}
