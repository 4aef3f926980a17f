// The chain's transitions with their filters, and its blocks.
import type { VNode } from 'preact';
import type { Block, Params } from '../../client/index.js';
import { grouped } from '../shared/format.js';
import { Card, Form, Heading } from '../shared/layout.js';
import { go, useUrl, withQuery } from '../shared/router.js';
import { type Column, List } from '../shared/table.js';
import { TransitionList, TYPES } from '../shared/transitions.js';
import { Age, Hash, Ref } from '../shared/values.js';
import { useReader } from './reader.js';

type Filter = Pick<Params<'chain_transitions'>, 'type' | 'zid' | 'block'>;

interface TransitionsProps {
  /** What the view itself narrows the list to. */
  fixed?: Filter;
  isPaused?: boolean;
  empty: string;
}

export function Transitions({ fixed, isPaused = false, empty }: TransitionsProps): VNode {
  const { client, seesAll } = useReader();
  const url = useUrl();
  const type = (url.searchParams.get('type') || undefined) as Filter['type'];
  const zid = url.searchParams.get('zid') || undefined;
  const narrow = (name: string, value: string): void => go(withQuery(url, { [name]: value.trim(), before: null }));
  const filters = (
    <Form class="filters" onSubmit={() => {}}>
      <select aria-label="Type" value={type ?? ''} onChange={(event) => narrow('type', event.currentTarget.value)}>
        <option value="">All types</option>
        {TYPES.map((each) => (
          <option key={each}>{each}</option>
        ))}
      </select>
      {seesAll && !fixed?.zid && (
        <input
          aria-label="Account"
          placeholder="Any account"
          spellcheck={false}
          // It follows the address, except while someone types in it.
          ref={(input) => {
            if (input && input !== document.activeElement) input.value = zid ?? '';
          }}
          onChange={(event) => narrow('zid', event.currentTarget.value)}
        />
      )}
    </Form>
  );
  return (
    <Card title="Transitions" aside={filters}>
      <TransitionList
        load={async (paging) => {
          const { transitions, next_before } = await client.call('chain_transitions', {
            type,
            zid,
            ...fixed,
            ...paging,
          });
          return { rows: transitions, next: next_before };
        }}
        inputs={[client, type, zid, fixed?.zid, fixed?.block]}
        isPaused={isPaused}
        empty={type || zid ? 'No transition matches this filter.' : empty}
      />
    </Card>
  );
}

const BLOCK_COLUMNS: Column<Block>[] = [
  ['Height', ({ height }) => <Ref kind="block" id={height} />, 'medium'],
  ['Hash', ({ hash }) => <Hash hash={hash} digits={24} />, 'full named'],
  ['Previous', ({ prev_hash }) => (prev_hash ? <Hash hash={prev_hash} digits={24} /> : 'none'), 'full named'],
  ['Transitions', ({ transition_count }) => grouped(transition_count), 'medium number named'],
  ['Age', ({ time_ms }) => (time_ms === null ? 'genesis' : <Age timeMs={time_ms} />), 'medium end muted'],
];

export function Blocks(): VNode {
  const { client } = useReader();
  return (
    <>
      <Heading title="Blocks">Each holds the hash of the one before it, back to the genesis.</Heading>
      <Card title="Newest first">
        <List<Block>
          load={async (paging) => {
            const { blocks, next_before } = await client.call('chain_blocks', paging);
            return { rows: blocks, next: next_before };
          }}
          inputs={[client]}
          columns={BLOCK_COLUMNS}
          keyOf={({ height }) => height}
          empty="There is no block before the genesis."
        />
      </Card>
    </>
  );
}
