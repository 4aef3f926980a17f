// What charges and bills share: drawing a cost from the pools.
import { addSpent } from '../account-limit.js';
import { min } from '../amount.js';
import { type Account, keyOf, type Month, type OpenCharge } from '../records.js';
import { amount, type Of, struct } from '../shape.js';
import { monthOf } from '../time.js';
import { type Context, type Outcome, put } from './rule.js';

const NEW_MONTH: Month = { overageZeqali: 0n, openCharges: 0, status: 'open', invoice: null };

/** The part of a cost that each source paid, and the two pools afterwards. */
export const fundingFields = {
  freeZeqali: amount,
  paidZeqali: amount,
  overageZeqali: amount,
  freeAfterZeqali: amount,
  paidAfterZeqali: amount,
};

export const fundingShape = struct(fundingFields);
export type Funding = Of<typeof fundingShape>;

/** Takes a cost from the free pool, then the paid balance, then as overage, and opens a charge for it. */
export function draw(
  context: Context,
  account: Account,
  costZeqali: bigint,
  { zid, operators, proof, key, call }: Pick<OpenCharge, 'zid' | 'operators' | 'proof' | 'key' | 'call'>,
): Outcome<Funding> {
  const { seq, timeMs, request, get } = context;
  const freeZeqali = min(account.freeZeqali, costZeqali);
  const paidZeqali = min(account.paidZeqali, costZeqali - freeZeqali);
  const overageZeqali = costZeqali - freeZeqali - paidZeqali;

  const after = { ...account };
  after.freeZeqali -= freeZeqali;
  after.paidZeqali -= paidZeqali;
  after.burnedZeqali += paidZeqali;
  after.overageZeqali += overageZeqali;
  if (after.limit) after.limit = addSpent(after.limit, costZeqali, timeMs);
  const supply = { ...context.supply };
  supply.paidZeqali -= paidZeqali;
  supply.burnedZeqali += paidZeqali;
  supply.freeBurnedZeqali += freeZeqali;
  supply.overageZeqali += overageZeqali;
  const charge = { zid, seq, timeMs, operators, proof, freeZeqali, paidZeqali, overageZeqali, request, key, call };
  const changes = [put(keyOf.account(zid), after), put(keyOf.charge(String(seq)), charge)];
  if (overageZeqali > 0n) {
    const name = keyOf.month(zid, monthOf(timeMs));
    const month = get(name) ?? NEW_MONTH;
    changes.push(
      put(name, { ...month, overageZeqali: month.overageZeqali + overageZeqali, openCharges: month.openCharges + 1 }),
    );
  }
  const freeAfterZeqali = after.freeZeqali;
  const paidAfterZeqali = after.paidZeqali;
  return { effects: { freeZeqali, paidZeqali, overageZeqali, freeAfterZeqali, paidAfterZeqali }, changes, supply };
}
