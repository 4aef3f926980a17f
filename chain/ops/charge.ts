import { formatAmount, min } from '../amount.js';
import { costOf } from '../economy.js';
import { domainName, FREE_TIER, operatorId, TIME_BASE, zid } from '../fields.js';
import { MAX_OPERATORS } from '../limits.js';
import { copyAccount, keyOf, type Month, tierAt } from '../records.js';
import { Refusal } from '../refusal.js';
import { amount, flag, list, struct } from '../shape.js';
import { monthOf } from '../time.js';
import { copySupply } from '../totals.js';
import { noAccount, put, rule } from './rule.js';

const NEW_MONTH: Month = { overageZeqali: 0n, openCharges: 0, status: 'open', invoice: null };

/** Takes the cost before the work runs: free pool, then paid balance, then overage on an active paid tier. */
export const charge = rule({
  op: struct({ zid, operators: list(struct({ id: operatorId, domain: domainName }), MAX_OPERATORS), proof: flag }),
  effects: struct({
    freeZeqali: amount,
    paidZeqali: amount,
    overageZeqali: amount,
    freeAfterZeqali: amount,
    paidAfterZeqali: amount,
  }),
  reads: (op, timeMs) => [keyOf.account(op.zid), keyOf.month(op.zid, monthOf(timeMs))],

  apply({ zid, operators, proof }, context) {
    const { chain, seq, timeMs, request, get } = context;
    const account = get(keyOf.account(zid));
    if (!account) return noAccount(zid);
    const isOrderly = operators.every(
      ({ id, domain }, index) => (id === TIME_BASE) === (index === 0) && (domain === '') === (index === 0),
    );
    if (operators.length < 2 || !isOrderly) {
      return new Refusal('bad_input', `operators: must be ${TIME_BASE} and then at least one operator with a domain`);
    }

    const costZeqali = costOf(chain.params, operators, proof);
    const freeZeqali = min(account.freeZeqali, costZeqali);
    const paidZeqali = min(account.paidZeqali, costZeqali - freeZeqali);
    const overageZeqali = costZeqali - freeZeqali - paidZeqali;
    if (overageZeqali > 0n && tierAt(account, timeMs) === FREE_TIER) {
      const [cost, held] = [costZeqali, freeZeqali + paidZeqali].map(formatAmount);
      return new Refusal(
        'INSUFFICIENT_BALANCE',
        `this compute costs ${cost} ${chain.params.symbol} and ${zid} has ${held}; claim the daily credits or buy more`,
      );
    }

    const after = copyAccount(account);
    after.freeZeqali -= freeZeqali;
    after.paidZeqali -= paidZeqali;
    after.burnedZeqali += paidZeqali;
    after.overageZeqali += overageZeqali;
    const supply = copySupply(context.supply);
    supply.paidZeqali -= paidZeqali;
    supply.burnedZeqali += paidZeqali;
    supply.freeBurnedZeqali += freeZeqali;
    supply.overageZeqali += overageZeqali;
    const ids = operators.map(({ id }) => id);
    const held = { zid, seq, timeMs, operators: ids, proof, freeZeqali, paidZeqali, overageZeqali, request };
    const changes = [put(keyOf.account(zid), after), put(keyOf.charge(String(seq)), held)];
    if (overageZeqali > 0n) {
      const key = keyOf.month(zid, monthOf(timeMs));
      const month = get(key) ?? NEW_MONTH;
      changes.push(
        put(key, { ...month, overageZeqali: month.overageZeqali + overageZeqali, openCharges: month.openCharges + 1 }),
      );
    }
    return {
      effects: {
        freeZeqali,
        paidZeqali,
        overageZeqali,
        freeAfterZeqali: after.freeZeqali,
        paidAfterZeqali: after.paidZeqali,
      },
      changes,
      supply,
    };
  },
});
