import { hash, operatorId, RUN_BY_WRITER, zid } from '../fields.js';
import { type Account, type Hold, keyOf } from '../records.js';
import { Refusal } from '../refusal.js';
import { amount, nullable, type Of, struct } from '../shape.js';
import { checkSpend } from './admission.js';
import { type Context, noAccount, type Outcome, put, rule } from './rule.js';
import { addSpending } from './spending.js';

/** `key` is the hash of the caller's API key, if that has a name or a limit. */
export const holdFields = { zid, service: operatorId, key: nullable(hash) };

/** What one hold reserves, and all that its account holds afterwards. */
export const heldFields = { heldZeqali: amount, heldAfterZeqali: amount };

export const holdEffects = struct(heldFields);

export function noPrice(service: string): Refusal {
  return new Refusal('not_found', `service: ${service} has no price`);
}

/** Holds the `max` of the hold's price. */
export function openHold(hold: Hold, context: Context): Outcome<Of<typeof holdEffects>> | Refusal {
  const { zid, seq, service, key } = hold;
  const account = context.get(keyOf.account(zid));
  if (!account) return noAccount(zid);
  const heldZeqali = hold.price.maxZeqali;
  const refusal = checkSpend(context, account, {
    zid,
    key,
    ids: [service],
    costZeqali: heldZeqali,
    what: 'call reserves',
  });
  if (refusal) return refusal;

  const after = { ...account, heldZeqali: account.heldZeqali + heldZeqali };
  const changes = [put(keyOf.account(zid), after), put(keyOf.hold(String(seq)), hold)];
  if (key !== null) changes.push(addSpending(context, key, 0n, heldZeqali));
  return { effects: { heldZeqali, heldAfterZeqali: after.heldZeqali }, changes };
}

/** For the ops that end a hold: the hold, and its account as it is without it. */
export function endHold(
  op: { zid: string; hold: number },
  { get }: Context,
): { hold: Hold; account: Account } | Refusal {
  const before = get(keyOf.account(op.zid));
  const hold = get(keyOf.hold(String(op.hold)));
  if (!before || hold?.zid !== op.zid) {
    return new Refusal(
      'hold_ended',
      `hold: ${op.zid} has no open hold ${op.hold}; a hold ends with its bill or release`,
    );
  }
  return { hold, account: { ...before, heldZeqali: before.heldZeqali - hold.price.maxZeqali } };
}

/** Admits a call by reserving the most that it can cost. No pool pays until a bill ends the hold. */
export const hold = rule({
  format: 2,
  op: struct(holdFields),
  effects: holdEffects,

  apply({ zid, service, key }, context) {
    const price = context.get(keyOf.price(service));
    if (!price) return noPrice(service);
    return openHold({ zid, seq: context.seq, service, price, key, runner: RUN_BY_WRITER, deadlineMs: null }, context);
  },
});
