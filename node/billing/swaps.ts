import { parseAmount } from '../../chain/amount.js';
import { centsOf } from '../../chain/economy.js';
import { keyOf } from '../../chain/records.js';
import type { Billing } from './billing.js';
import { idOf, tolerate } from './gateway.js';
import { markIn } from './marks.js';
import { mismatch, type Outcome, purchaseOnce } from './purchases.js';

/** Credits a paid swap, or gives back a payment that bought nothing. */
export async function onCheckoutPaid({ node, ask }: Billing, id: string): Promise<Outcome> {
  const session = await ask('read a Checkout', (stripe) => stripe.checkout.sessions.retrieve(id));
  const mark = markIn(node.chain, session.metadata);
  const creditsZeqali = parseAmount(mark?.zeq_credits);
  // A Checkout can be complete while its bank debit is still on the way.
  if (!mark || typeof creditsZeqali !== 'bigint' || session.payment_status !== 'paid') return 'ignored';

  const { currency, amount_total: cents, payment_intent: intent } = session;
  const declined = mismatch(currency, cents, Number(centsOf(node.chain.params, creditsZeqali)));
  const op = { zid: mark.zid, kind: 'swap' as const, reference: id, creditsZeqali, cents: cents ?? 0, declined };
  const outcome = await node.writer.sequencer.run((pending) => purchaseOnce(pending, op));
  if (!node.store.record(keyOf.payment(id))?.purchase?.declined || !intent) return outcome;

  // The refusal is on disk by now, so a pot that fills again cannot credit a refunded payment. A refund with no amount
  // is of all that is left, so it cannot be made twice.
  await ask('refund a swap', (stripe) =>
    stripe.refunds
      .create({ payment_intent: idOf(intent) })
      .catch(tolerate('charge_already_refunded', 'charge_disputed')),
  );
  return 'refunded';
}
