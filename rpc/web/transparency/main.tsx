// The supply, at /transparency/.
import type { VNode } from 'preact';
import { counted, grouped } from '../shared/format.js';
import { startPage } from '../shared/frame.js';
import { Heading, NoSuchView, Stat } from '../shared/layout.js';
import { anonymous } from '../shared/node.js';
import { useQuery } from '../shared/query.js';
import { usePath } from '../shared/router.js';
import { Loaded } from '../shared/states.js';
import { Amount } from '../shared/values.js';
import { History } from './history.js';
import { Accounts, Network } from './holders.js';
import { Equation, Funding, type Now, Revenue, Rules } from './supply.js';

function Totals({ now }: Now): VNode {
  return (
    <div class="stats">
      <Stat title="Minted" aside="Paid credits and envelope value">
        <Amount zeqali={now.total_minted_zeqali} />
      </Stat>
      <Stat title="Burned" aside="Paid credits spent">
        <Amount zeqali={now.total_burned_zeqali} />
      </Stat>
      <Stat title="In circulation" aside="Paid balances and coins">
        <Amount zeqali={now.in_circulation_zeqali} />
      </Stat>
      <Stat title="Foundation pot" aside="It funds the swap">
        <Amount zeqali={now.foundation_pot_zeqali} />
      </Stat>
    </div>
  );
}

function Transparency(): VNode {
  const query = useQuery(() => anonymous.call('transparency_now'), []);
  const { data } = query;
  if (usePath().length > 0) return <NoSuchView home="/transparency/" />;
  return (
    <>
      <Heading title="Transparency">
        {data &&
          `${counted(data.accounts, 'account')} · ${counted(data.envelopes, 'compute')} · ${grouped(data.compute_count_24h)} in the last 24 hours`}
      </Heading>
      <Loaded query={query}>
        {(now) => (
          <>
            <Totals now={now} />
            <Equation now={now} />
            <History />
            <Funding now={now} />
            <div class="columns">
              <Revenue now={now} />
              <Rules />
            </div>
            <Network now={now} />
            <Accounts />
          </>
        )}
      </Loaded>
    </>
  );
}

startPage('/transparency/', Transparency);
