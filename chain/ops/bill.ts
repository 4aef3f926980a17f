import { callCost, isInOrder, usageShape } from '../call.js';
import { hash, operatorId, zid } from '../fields.js';
import { keyOf } from '../records.js';
import { Refusal } from '../refusal.js';
import { amount, nullable, struct, uint } from '../shape.js';
import { draw, fundingFields } from './funding.js';
import { endHold } from './hold.js';
import { put, rule } from './rule.js';
import { addSpending } from './spending.js';

/**
 * Ends a hold by charging its call's usage, at the price that the hold was taken at. The work is done by now, so a bill
 * is never refused for want of credits: what the pools lack is overage. A mint closes it like any charge.
 */
export const bill = rule({
  format: 2,
  op: struct({ zid, hold: uint, usage: usageShape }),
  effects: struct({ ...fundingFields, heldAfterZeqali: amount, service: operatorId, key: nullable(hash) }),

  apply(op, context) {
    const ended = endHold(op, context);
    if (ended instanceof Refusal) return ended;
    const { zid, usage } = op;
    const { account, hold } = ended;
    const { service, price, key, deadlineMs } = hold;
    if (deadlineMs !== null && context.timeMs >= deadlineMs) {
      const deadline = new Date(deadlineMs).toISOString();
      return new Refusal('hold_ended', `hold: ${op.hold} had to be billed before ${deadline}, and costs nothing now`);
    }
    if (usage && !isInOrder(usage)) return new Refusal('bad_input', 'usage: must name different meters, in order');
    const missing = usage && price.rates.find(({ meter }) => !usage.some((each) => each.meter === meter));
    if (missing) return new Refusal('bad_input', `usage: lacks ${missing.meter}, which has a rate`);

    const { costZeqali } = callCost(context.chain.params.stepZeqali, price, usage);
    const call = { hold: op.hold, price, usage };
    const charge = { zid, operators: [service], proof: true, key, call };
    const { effects, changes, supply } = draw(context, account, costZeqali, charge);
    changes.push(put(keyOf.hold(String(op.hold)), undefined));
    if (key !== null) changes.push(addSpending(context, key, costZeqali, -price.maxZeqali));
    return { effects: Object.assign(effects, { heldAfterZeqali: account.heldZeqali, service, key }), changes, supply };
  },
});
