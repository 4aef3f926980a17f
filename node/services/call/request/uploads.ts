// A long upload takes disk, and a tunnel if it is relayed, before its hold can be asked for. So funds are looked at first.

import { FREE_TIER } from '../../../../chain/fields.js';
import { type Account, keyOf, tierAt } from '../../../../chain/records.js';
import { Refusal } from '../../../../chain/refusal.js';
import { idempotencyOf } from '../../../economy/idempotency.js';
import { Quota } from '../../../flow/quota.js';
import type { Core } from '../../../writer/core.js';
import { MAX_UNPAID_UPLOADS, MAX_UNPAID_UPLOADS_PER_ACCOUNT } from '../../config/limits.js';
import type { Route } from '../../config/routes.js';

export class LongUploads {
  /** Those of accounts that have bought nothing, which anyone can open. */
  readonly #unpaid = new Quota({
    each: {
      most: MAX_UNPAID_UPLOADS_PER_ACCOUNT,
      message: `an account with no paid credits may send ${MAX_UNPAID_UPLOADS_PER_ACCOUNT} long uploads at once; wait for one to end`,
    },
    all: {
      most: MAX_UNPAID_UPLOADS,
      message: 'accounts with no paid credits have too many uploads open; try again shortly',
    },
  });

  constructor(private readonly node: Core) {}

  /** Throws a refusal, or gives what to call when the upload has ended. A free route and a repeat need no credits. */
  admit(zid: string, idempotencyKey: string | undefined, { services }: Route): (() => void) | undefined {
    const { chain, store, clock } = this.node;
    const account = store.record(keyOf.account(zid)) as Account;
    const { stepZeqali, symbol } = chain.params;
    if (account.paidZeqali >= stepZeqali || tierAt(account, clock.nowMs()) !== FREE_TIER) return undefined;
    const mayBeFree = services.some(({ isFree }) => isFree);
    const mark = idempotencyKey && idempotencyOf(chain, zid, idempotencyKey, null).mark;
    const isRepeat = mark && store.record(keyOf.request(mark.keyHash));
    if (account.freeZeqali + account.paidZeqali < stepZeqali && !mayBeFree && !isRepeat) {
      throw new Refusal('INSUFFICIENT_BALANCE', `${zid} has no ${symbol} to spend, so its upload was not read`);
    }
    return this.#unpaid.take(zid);
  }
}
