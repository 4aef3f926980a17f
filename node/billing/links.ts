// Links to Stripe's own pages. None of them moves a credit: only a payment does.
import type Stripe from 'stripe';
import { formatAmount } from '../../chain/amount.js';
import { centsOf } from '../../chain/economy.js';
import { assert, quote, Refusal } from '../../chain/refusal.js';
import { earlierSeq, type Idempotency } from '../economy/idempotency.js';
import type { Billing } from './billing.js';
import { addCustomer, findCustomer } from './customers.js';
import { MAX_CHECKOUT_CENTS, MAX_WAITING_LINKS, MIN_CHECKOUT_CENTS, STRIPE_PAGE_ROWS } from './limits.js';
import { metadataFor } from './marks.js';

/** Who asks for a link. */
export interface Buyer {
  zid: string;
  idempotency: Idempotency | undefined;
}

function checkPrice(field: string, cents: bigint): number {
  if (cents >= MIN_CHECKOUT_CENTS && cents <= MAX_CHECKOUT_CENTS) return Number(cents);
  const usd = (each: bigint): string => `USD ${each / 100n}.${String(each % 100n).padStart(2, '0')}`;
  const range = `${usd(BigInt(MIN_CHECKOUT_CENTS))} to ${usd(BigInt(MAX_CHECKOUT_CENTS))}`;
  throw new Refusal('bad_input', `${field}: would cost ${usd(cents)}, and Stripe takes ${range}`);
}

function vaultUrl({ publicUrl }: Billing): string {
  if (!publicUrl) throw new Refusal('unavailable', 'this node does not know its public URL yet');
  return `${publicUrl}/vault/`;
}

/** A link writes nothing that could hold the idempotency key, so Stripe holds it, for as long as a Checkout lasts. */
function keyFor({ idempotency }: Buyer): Stripe.RequestOptions {
  return idempotency ? { idempotencyKey: `zeq-${idempotency.mark.keyHash}` } : {};
}

async function inTurn(
  { node, turns }: Billing,
  { zid, idempotency }: Buyer,
  make: () => Promise<{ url: string | null }>,
): Promise<{ url: string }> {
  // Refuses a key that a write on the chain has used.
  await node.writer.sequencer.run((pending) => earlierSeq(pending, idempotency));
  if (turns.waiting(zid) >= MAX_WAITING_LINKS) {
    throw new Refusal('busy', `${zid} has ${MAX_WAITING_LINKS} billing requests under way; try again shortly`);
  }
  const { url } = await turns.take(zid, make);
  assert(url, 'a page that Stripe hosts has a URL');
  return { url };
}

function checkout(
  billing: Billing,
  buyer: Buyer,
  params: Stripe.Checkout.SessionCreateParams,
): Promise<Stripe.Checkout.Session> {
  const vault = vaultUrl(billing);
  const back = { success_url: `${vault}?checkout=done`, cancel_url: `${vault}?checkout=cancelled` };
  return billing.ask('open a Checkout', (stripe) =>
    stripe.checkout.sessions.create({ ...params, ...back }, keyFor(buyer)),
  );
}

async function checkNotSubscribed({ ask }: Billing, zid: string, customer: string): Promise<void> {
  const { data } = await ask('list subscriptions', (stripe) =>
    stripe.subscriptions.list({ customer, limit: STRIPE_PAGE_ROWS }),
  );
  // An incomplete one was never paid for, and ends with its Checkout.
  if (data.some(({ status }) => !status.startsWith('incomplete'))) {
    throw new Refusal('conflict', `tier: ${zid} has a subscription already; cancel it in the customer portal first`);
  }
}

/** Leaves one Checkout to pay, so that two tabs cannot make two subscriptions. */
async function expireEarlier({ ask }: Billing, customer: string, latest: string): Promise<void> {
  const { data: newestFirst } = await ask('list Checkouts', (stripe) =>
    stripe.checkout.sessions.list({ customer, status: 'open', limit: STRIPE_PAGE_ROWS }),
  );
  const index = newestFirst.findIndex(({ id }) => id === latest);
  for (const { id } of index < 0 ? [] : newestFirst.slice(index + 1)) {
    await ask('close an earlier Checkout', (stripe) => stripe.checkout.sessions.expire(id));
  }
}

export function subscribeLink(billing: Billing, buyer: Buyer, name: string): Promise<{ url: string }> {
  const { chain } = billing.node;
  const { tiers, symbol } = chain.params;
  const tier = tiers.find((each) => each.name === name);
  if (!tier) {
    const names = tiers.map((each) => each.name).join(', ') || 'none';
    throw new Refusal('bad_input', `tier: ${quote(name)} is not for sale; this chain's tiers are: ${names}`);
  }
  const price = {
    currency: 'usd',
    unit_amount: checkPrice('tier', BigInt(tier.cents)),
    recurring: { interval: 'month' as const },
    product_data: { name: `${symbol} ${name}: ${formatAmount(tier.creditsZeqali)} credits a month` },
  };
  const { zid } = buyer;
  const metadata = metadataFor(chain, zid, { zeq_tier: name });
  return inTurn(billing, buyer, async () => {
    const { id: customer } = (await findCustomer(billing, zid)) ?? (await addCustomer(billing, zid));
    await checkNotSubscribed(billing, zid, customer);
    const session = await checkout(billing, buyer, {
      mode: 'subscription',
      customer,
      line_items: [{ price_data: price, quantity: 1 }],
      metadata,
      subscription_data: { metadata },
    });
    await expireEarlier(billing, customer, session.id);
    return session;
  });
}

export function swapLink(billing: Billing, buyer: Buyer, creditsZeqali: bigint): Promise<{ url: string }> {
  const { chain, store } = billing.node;
  const credits = formatAmount(creditsZeqali);
  const price = {
    currency: 'usd',
    unit_amount: checkPrice('credits', centsOf(chain.params, creditsZeqali)),
    product_data: { name: `${credits} ${chain.params.symbol} paid credits` },
  };
  const metadata = metadataFor(chain, buyer.zid, { zeq_credits: credits });
  return inTurn(billing, buyer, () => {
    const { potZeqali } = store.head.supply;
    if (creditsZeqali > potZeqali) {
      throw new Refusal('pot_short', `credits: the Foundation's pot holds only ${formatAmount(potZeqali)}`);
    }
    return checkout(billing, buyer, { mode: 'payment', line_items: [{ price_data: price, quantity: 1 }], metadata });
  });
}

export function portalLink(billing: Billing, buyer: Buyer): Promise<{ url: string }> {
  return inTurn(billing, buyer, async () => {
    const customer = await findCustomer(billing, buyer.zid);
    if (!customer) throw new Refusal('not_found', `${buyer.zid} has no customer portal until it subscribes`);
    return billing.ask('open the customer portal', (stripe) =>
      stripe.billingPortal.sessions.create({ customer: customer.id, return_url: vaultUrl(billing) }, keyFor(buyer)),
    );
  });
}
