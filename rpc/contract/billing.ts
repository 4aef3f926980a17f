import { z } from 'zod';
import { method } from './method.js';
import { amounts, count } from './objects.js';
import { amount, idempotent, limit, month, none, zid } from './params.js';

const link = z.object({ url: z.string() });

const overageMonth = z.object({
  zid: z.string(),
  month: z.string(),
  ...amounts('overage'),
  cents: count,
  status: z.enum(['open', 'closed', 'invoiced']),
  invoice: z.string().nullable(),
});

export const billingMethods = {
  billing_status: method({
    route: 'GET /api/billing/status',
    summary: 'Whether this node takes payments.',
    access: 'public',
    params: none,
    reply: z.object({ enabled: z.boolean() }),
  }),
  billing_subscribe: method({
    route: 'POST /api/billing/subscribe',
    summary: 'A Stripe Checkout for a monthly tier.',
    access: 'account',
    writes: true,
    params: z.strictObject({ tier: z.string().max(32), ...idempotent }),
    reply: link,
  }),
  billing_swap: method({
    route: 'POST /api/billing/swap',
    summary: "A Stripe Checkout for paid credits out of the Foundation's pot.",
    access: 'account',
    writes: true,
    params: z.strictObject({ credits: amount, ...idempotent }),
    reply: link,
  }),
  billing_portal: method({
    route: 'POST /api/billing/portal',
    summary: "A link to Stripe's customer portal.",
    access: 'account',
    writes: true,
    params: z.strictObject(idempotent),
    reply: link,
  }),
  billing_overage: method({
    route: 'GET /api/billing/overage/:zid',
    summary: "An account's months of overage. `before` is a month.",
    access: 'owner',
    params: z.strictObject({ zid, limit: limit(), before: month.optional() }),
    reply: z.object({ months: z.array(overageMonth), next_before: z.string().nullable() }),
  }),
};
