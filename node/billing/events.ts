// Events repeat, come in any order and have the shape of their endpoint's API version. So an event only says where to
// look: each handler reads the object as it is now.
import type Stripe from 'stripe';
import { messageOf, Refusal } from '../../chain/refusal.js';
import type { Billing } from './billing.js';
import { forAll } from './jobs.js';
import { MAX_CATCH_UP_EVENTS, STRIPE_PAGE_ROWS } from './limits.js';
import type { Outcome } from './purchases.js';
import { onChargeRefunded, onDispute } from './reversals.js';
import { onInvoicePaid, onSubscriptionChanged } from './subscriptions.js';
import { onCheckoutPaid } from './swaps.js';

type Handler = (billing: Billing, id: string) => Promise<Outcome>;

const HANDLERS = new Map<Stripe.Event.Type, Handler>([
  ['checkout.session.completed', onCheckoutPaid],
  ['checkout.session.async_payment_succeeded', onCheckoutPaid],
  ['invoice.paid', onInvoicePaid],
  ['customer.subscription.updated', onSubscriptionChanged],
  ['customer.subscription.deleted', onSubscriptionChanged],
  ['charge.refunded', onChargeRefunded],
  ['charge.dispute.created', onDispute],
  ['charge.dispute.funds_withdrawn', onDispute],
]);

interface Notice {
  type: string;
  id: string;
  handler: Handler;
}

function noticeOf(event: Stripe.Event | null): Notice | undefined {
  const handler = event && HANDLERS.get(event.type);
  // An event with an account is of a connected one, whose objects are not ours.
  if (!handler || event.account) return undefined;
  const { id } = Object(event.data?.object);
  if (typeof id !== 'string' || !/^\w+$/.test(id)) throw new Refusal('bad_input', 'data.object.id: is not an id');
  return { type: event.type, id, handler };
}

async function act(billing: Billing, { type, id, handler }: Notice): Promise<Outcome> {
  const { log } = billing.node;
  try {
    const outcome = await handler(billing, id);
    if (outcome === 'declined') log.error({ type, id }, 'a payment bought nothing; refund it, or grant its credits');
    else if (outcome !== 'ignored' && outcome !== 'repeated') log.info({ type, id, outcome }, 'acted on an event');
    return outcome;
  } catch (error) {
    log.warn({ type, id, cause: messageOf(error) }, 'cannot act on an event yet');
    throw error;
  }
}

/** Settles once the outcome is on disk. Until then Stripe hears no success, and sends the event again. */
export async function takeEvent(billing: Billing, payload: string, signature: string | undefined): Promise<Outcome> {
  const notice = noticeOf(billing.readEvent(payload, signature));
  return notice ? act(billing, notice) : 'ignored';
}

/** Stripe gives up on a delivery after three days, and lists the event for thirty. */
export async function catchUp(billing: Billing): Promise<void> {
  const newestFirst = await billing.ask('list undelivered events', async (stripe) => {
    const notices: Notice[] = [];
    const query = { types: [...HANDLERS.keys()], delivery_success: false, limit: STRIPE_PAGE_ROWS };
    for await (const event of stripe.events.list(query)) {
      const notice = noticeOf(event);
      if (notice && notices.push(notice) === MAX_CATCH_UP_EVENTS) break;
    }
    return notices;
  });
  await forAll(newestFirst.reverse(), (notice) => act(billing, notice));
}
