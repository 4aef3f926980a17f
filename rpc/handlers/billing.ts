import { centsOf } from '../../chain/economy.js';
import { Refusal } from '../../chain/refusal.js';
import { monthsOf } from '../../node/store/lists.js';
import type { billingMethods } from '../contract/billing.js';
import { exact } from '../json.js';
import { accountIn, type Handlers, pageOf } from './context.js';

function notSetUp(): never {
  throw new Refusal('billing_not_set_up', 'billing is not set up on this node; its operator grants paid credits');
}

export const billingHandlers: Handlers<typeof billingMethods> = {
  billing_status: () => ({ enabled: false }),
  billing_subscribe: notSetUp,
  billing_swap: notSetUp,
  billing_portal: notSetUp,

  billing_overage: ({ zid, limit, before }, { node }) =>
    node.store.read(async (view) => {
      accountIn(view, zid);
      const [rows, next_before] = pageOf(await monthsOf(view, zid, limit + 1, before), limit, ({ month }) => month);
      const months = rows.map(({ month, overageZeqali: overage, status, invoice }) => {
        const cents = Number(centsOf(view.chain.params, overage));
        return { zid, month, ...exact({ overage }), cents, status, invoice };
      });
      return { months, next_before };
    }),
};
