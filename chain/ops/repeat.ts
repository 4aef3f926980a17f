import { zid } from '../fields.js';
import { keyOf } from '../records.js';
import { Refusal } from '../refusal.js';
import { struct, uint } from '../shape.js';
import { noAccount, rule } from './rule.js';

/**
 * Uses up an idempotency key whose request an earlier transition had carried out already. Without it, a late retry of
 * that request could move a coin that has come back since.
 */
export const repeat = rule({
  op: struct({ zid, firstSeq: uint }),
  effects: struct({}),
  reads: (op) => [keyOf.account(op.zid)],

  apply(op, { seq, request, get }) {
    if (!get(keyOf.account(op.zid))) return noAccount(op.zid);
    if (!request || op.firstSeq >= seq)
      return new Refusal('bad_input', 'repeat: needs a request and an earlier transition');
    return { effects: {}, changes: [] };
  },
});
