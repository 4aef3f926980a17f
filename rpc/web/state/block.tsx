import type { VNode } from 'preact';
import type { Reply } from '../../client/index.js';
import { counted, grouped } from '../shared/format.js';
import { Card, Facts, Heading } from '../shared/layout.js';
import { useQuery } from '../shared/query.js';
import { Loaded } from '../shared/states.js';
import { Amount, Copyable, Moment } from '../shared/values.js';
import { Chain } from './chain.js';
import { Transitions } from './lists.js';
import { useReader } from './reader.js';

const NEIGHBOURS = 1;

function Details({ block }: { block: Reply<'chain_block'>['block'] }): VNode {
  const { client } = useReader();
  const { height, supply } = block;
  const range = { before: height + NEIGHBOURS + 1, limit: 2 * NEIGHBOURS + 1 };
  const around = useQuery(() => client.call('chain_blocks', range), [client, height]);
  return (
    <>
      <div class="columns wide-first">
        <Card title="Header">
          <Facts
            facts={[
              ['Time', block.time_ms !== null && <Moment timeMs={block.time_ms} />],
              [height === 0 ? 'Chain id' : 'Hash', <Copyable text={block.hash} what="hash" />],
              ['Previous hash', block.prev_hash && <Copyable text={block.prev_hash} what="previous hash" />],
              ['Merkle root', <Copyable text={block.root} what="root" />],
              ['Tree size', counted(block.size, 'transition')],
              ['Signer', block.signer && <Copyable text={block.signer} what="signer" />],
              ['Signature', block.signature && <Copyable text={block.signature} what="signature" />],
            ]}
          />
        </Card>
        <Card title="Supply after this block">
          <Facts
            facts={[
              ['Minted', <Amount zeqali={supply.total_minted_zeqali} />],
              ['Burned', <Amount zeqali={supply.total_burned_zeqali} />],
              ['In circulation', <Amount zeqali={supply.in_circulation_zeqali} />],
              ['Foundation pot', <Amount zeqali={supply.foundation_pot_zeqali} />],
              ['Envelopes', grouped(supply.envelopes)],
              ['Accounts', grouped(supply.accounts)],
            ]}
          />
        </Card>
      </div>
      <Card title="Place in the chain" aside={<a href="/state/blocks">All blocks</a>}>
        <Loaded query={around}>{({ blocks }) => <Chain blocks={blocks} current={height} />}</Loaded>
      </Card>
      <Transitions fixed={{ block: height }} empty="The genesis sets the rules and holds no transition." />
    </>
  );
}

export function BlockView({ id }: { id: string }): VNode {
  const { client } = useReader();
  const query = useQuery(() => client.call('chain_block', { heightOrHash: id }), [client, id], { once: true });
  return (
    <>
      <Heading title={query.data ? `Block ${grouped(query.data.block.height)}` : 'Block'} />
      <Loaded query={query}>{({ block }) => <Details block={block} />}</Loaded>
    </>
  );
}
