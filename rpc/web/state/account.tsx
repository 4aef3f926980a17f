import type { VNode } from 'preact';
import { grouped } from '../shared/format.js';
import { Card, Facts, Heading, Stat } from '../shared/layout.js';
import { useQuery } from '../shared/query.js';
import { Loaded } from '../shared/states.js';
import { Amount, Copyable } from '../shared/values.js';
import { Transitions } from './lists.js';
import { useReader } from './reader.js';

export function AccountView({ id }: { id: string }): VNode {
  const { client } = useReader();
  const query = useQuery(() => client.call('chain_account', { zid: id }), [client, id]);
  return (
    <>
      <Heading title="Account">{query.data && <Copyable text={query.data.account.zid} what="ZID" />}</Heading>
      <Loaded query={query}>
        {({ account }) => (
          <>
            <div class="stats">
              <Stat title="Paid credits">
                <Amount zeqali={account.paid_credits_zeqali} />
              </Stat>
              <Stat title="Coins">
                <Amount zeqali={account.coins_zeqali} />
              </Stat>
              <Stat title="Envelopes">{grouped(account.envelopes)}</Stat>
              <Stat title="Burned">
                <Amount zeqali={account.tokens_burned_zeqali} />
              </Stat>
            </div>
            {account.owner_key && (
              <Card title="Under self-custody">
                <Facts facts={[['Owner key', <Copyable text={account.owner_key} what="owner key" />]]} />
              </Card>
            )}
            <Transitions
              fixed={{ zid: account.zid }}
              empty="The genesis made this account, and it has not been used."
            />
          </>
        )}
      </Loaded>
    </>
  );
}
