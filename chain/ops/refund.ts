import { min } from '../amount.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { keyOf } from '../records.js';
import { Refusal } from '../refusal.js';
import { oneOf, struct, text } from '../shape.js';
import { charge as chargeRule } from './charge.js';
import { closeCharge, closingFields, closingReads } from './closing.js';
import { put, rule } from './rule.js';

/** Closes a charge that minted nothing. Each pool gets its part back, less what a later claim has made up. */
export const refund = rule({
  op: struct({
    ...closingFields,
    reason: oneOf('failed', 'timeout', 'precision', 'interrupted'),
    message: text(MAX_MESSAGE_BYTES),
  }),
  effects: chargeRule.effects,
  reads: closingReads,

  apply(op, context) {
    const closed = closeCharge(op, context, 'returns');
    if (closed instanceof Refusal) return closed;
    const { account, charge, changes } = closed;
    const { paidZeqali, overageZeqali } = charge;
    const { claim } = account;
    const { supply } = context;

    const madeUpZeqali = claim && claim.seq > op.charge ? min(claim.madeUpZeqali, charge.freeZeqali) : 0n;
    const freeZeqali = charge.freeZeqali - madeUpZeqali;
    const after = {
      ...account,
      freeZeqali: account.freeZeqali + freeZeqali,
      paidZeqali: account.paidZeqali + paidZeqali,
      burnedZeqali: account.burnedZeqali - paidZeqali,
      overageZeqali: account.overageZeqali - overageZeqali,
      claim: claim && { ...claim, madeUpZeqali: claim.madeUpZeqali - madeUpZeqali },
    };
    return {
      effects: {
        freeZeqali,
        paidZeqali,
        overageZeqali,
        freeAfterZeqali: after.freeZeqali,
        paidAfterZeqali: after.paidZeqali,
      },
      changes: [...changes, put(keyOf.account(op.zid), after)],
      supply: {
        ...supply,
        burnedZeqali: supply.burnedZeqali - paidZeqali,
        paidZeqali: supply.paidZeqali + paidZeqali,
        freeBurnedZeqali: supply.freeBurnedZeqali - charge.freeZeqali,
        overageZeqali: supply.overageZeqali - overageZeqali,
      },
    };
  },
});
