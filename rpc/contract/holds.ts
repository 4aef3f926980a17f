// For work that the seller's own program does. The caller is that program, with a service's `reporter_key`.
import { z } from 'zod';
import { METER_PATTERN, QUANTITY_PATTERN } from '../../chain/call.js';
import { MAX_METERS } from '../../chain/limits.js';
import { quantityOf } from '../../chain/metering/meters.js';
import { MAX_HOLD_SECONDS } from './limits.js';
import { method } from './method.js';
import { amount, idempotent, whole } from './params.js';
import { job, jobId, serviceId } from './services.js';

const QUANTITY = 'must be a number from 0 up, with at most 18 digits on each side of the point';

/** The one spelling that the chain takes. A float gives its shortest digits, and is rounded at 18 decimals. */
function plainDecimal(value: string | number): string {
  const decimal = typeof value === 'number' && value >= 0 && value < 1 ? quantityOf(value) : String(value);
  return /^\d+\.\d+$/.test(decimal) ? decimal.replace(/\.?0+$/, '') : decimal;
}

const quantity = z
  .union([z.number(), z.string().max(64)], QUANTITY)
  .transform(plainDecimal)
  .refine((text) => QUANTITY_PATTERN.test(text), QUANTITY);

const usage = z
  .record(z.string().regex(METER_PATTERN), quantity, 'must be an object with a number for each meter')
  .refine((record) => Object.keys(record).length <= MAX_METERS, `must have at most ${MAX_METERS} meters`);

const reporter = { access: 'reporter', scope: 'none', writes: true, reply: z.object({ job }) } as const;

export const holdMethods = {
  holds_take: method({
    ...reporter,
    route: 'POST /api/holds',
    summary: "Holds a customer's credits for work that the seller's own program will do. It needs an idempotency key.",
    params: z.strictObject({
      service: serviceId,
      api_key: z.string().max(256).describe("the customer's key"),
      credits: amount.optional(),
      expires_s: whole(1, MAX_HOLD_SECONDS),
      ...idempotent,
    }),
  }),
  holds_bill: method({
    ...reporter,
    route: 'POST /api/holds/:id/bill',
    summary: 'Ends such a hold with a bill for this usage, and mints its envelope.',
    params: z.strictObject({ id: jobId, usage, ...idempotent }),
  }),
  holds_release: method({
    ...reporter,
    route: 'POST /api/holds/:id/release',
    summary: 'Ends such a hold free.',
    params: z.strictObject({ id: jobId, ...idempotent }),
  }),
};
