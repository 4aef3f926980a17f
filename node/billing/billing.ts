// Billing, put together. All that it knows is on the chain or at Stripe, so any writer can carry on from another.
import type { Node } from '../node.js';
import { catchUp } from './events.js';
import { type Gateway, openGateway } from './gateway.js';
import { type Jobs, startJobs } from './jobs.js';
import { CATCH_UP_TIMING, MONTH_END_TIMING } from './limits.js';
import { endMonths } from './months.js';
import type { StripeSettings } from './settings.js';
import { Turns } from './turns.js';

export interface Billing extends Gateway {
  readonly node: Node;
  readonly turns: Turns;
  readonly jobs: Jobs;
  /** Where Stripe sends people back to. Until the node listens it may be unknown. */
  publicUrl: string | undefined;
}

export async function startBilling(node: Node, settings: StripeSettings): Promise<Billing> {
  const billing: Billing = {
    ...(await openGateway(node, settings)),
    node,
    turns: new Turns(),
    publicUrl: settings.publicUrl,
    jobs: startJobs(node, [
      { name: 'month end', ...MONTH_END_TIMING, run: () => endMonths(billing) },
      { name: 'catch-up', ...CATCH_UP_TIMING, run: () => catchUp(billing) },
    ]),
  };
  return billing;
}
