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

const TOTALS = [
  ['total_minted', 'Minted', 'Paid credits and envelope value'],
  ['total_burned', 'Burned', 'Paid credits spent'],
  ['in_circulation', 'In circulation', 'Paid balances and coins'],
  ['foundation_pot', 'Foundation pot', 'It funds the swap'],
] as const;

function Totals({ now }: Now): VNode {
  return (
    <div class="stats">
      {TOTALS.map(([field, title, note]) => (
        <Stat key={field} title={title} aside={note}>
          <Amount zeqali={now[`${field}_zeqali`]} />
        </Stat>
      ))}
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
