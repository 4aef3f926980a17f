// Plans, the swap and overage. Paying happens on Stripe's pages.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { parseAmount } from '../../../chain/amount.js';
import { centsOf } from '../../../chain/economy.js';
import type { Reply } from '../../client/index.js';
import { credits as creditsText, dollars, grouped, price, utc } from '../shared/format.js';
import { Card, Field, Form } from '../shared/layout.js';
import { anonymous, useNode } from '../shared/node.js';
import { useAction, useQuery } from '../shared/query.js';
import { go, useUrl, withQuery } from '../shared/router.js';
import { Empty, Loaded, Notice, Problem } from '../shared/states.js';
import { type Column, List } from '../shared/table.js';
import { Amount } from '../shared/values.js';
import { useAccount } from './account.js';

type Month = Reply<'billing_overage'>['months'][number];

async function leaveFor(link: Promise<{ url: string }>): Promise<void> {
  location.assign((await link).url);
}

function Plans({ isEnabled }: { isEnabled: boolean }): VNode {
  const { tiers } = useNode().economy;
  const { writer, credits } = useAccount();
  const action = useAction();
  const portal = isEnabled && (
    <button type="button" onClick={() => action.run(() => leaveFor(writer.call('billing_portal')))}>
      Invoices and cancelling
    </button>
  );
  return (
    <Card title="Plans" aside={portal}>
      <p class="muted">
        {credits.tier === 'free' ? 'You have no plan.' : `You are on the ${credits.tier} plan`}
        {credits.tier !== 'free' && (credits.tier_until_ms === null ? '.' : ` until ${utc(credits.tier_until_ms)}.`)} A
        plan adds paid credits each month, and lets you compute past zero.
      </p>
      <Problem error={action.error} />
      {tiers.length === 0 && <Empty>This chain sells no plans.</Empty>}
      <ul class="tiers">
        {tiers.map(({ name, usd, credits: monthly }) => (
          <li key={name} aria-current={name === credits.tier}>
            <h3>{name}</h3>
            <p class="figure">
              {price(usd)} <span class="unit">a month</span>
            </p>
            <p class="muted">{grouped(monthly)} paid credits</p>
            {name === credits.tier && <span class="tag mint">your plan</span>}
            {name !== credits.tier && isEnabled && (
              <button
                type="button"
                aria-label={`Subscribe to ${name}`}
                aria-busy={action.isBusy}
                onClick={() => action.run(() => leaveFor(writer.call('billing_subscribe', { tier: name })))}
              >
                Subscribe
              </button>
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}

function Swap(): VNode {
  const { usd_per_credit } = useNode().economy;
  const { writer } = useAccount();
  const pot = useQuery(() => anonymous.call('tally_supply'), []).data?.foundation_pot_zeqali;
  const [text, setText] = useState('');
  const action = useAction();
  const zeqali = parseAmount(text.trim());
  const creditAttoUsd = parseAmount(usd_per_credit) as bigint;
  const total = typeof zeqali === 'bigint' && dollars(centsOf({ creditAttoUsd }, zeqali));
  return (
    <Card title="Swap">
      <Form onSubmit={() => action.run(() => leaveFor(writer.call('billing_swap', { credits: text.trim() })))}>
        <p class="muted">
          Buy paid credits once, at {price(usd_per_credit)} each, out of the Foundation’s pot.
          {pot && ` It holds ${creditsText(pot)}.`}
        </p>
        <Field label="Credits to buy" inputMode="decimal" required value={text} onValue={setText} />
        <Problem error={action.error} />
        <button type="submit" class="primary" aria-busy={action.isBusy}>
          {total ? `Pay ${total}` : 'Pay'}
        </button>
      </Form>
    </Card>
  );
}

const MONTH_COLUMNS: Column<Month>[] = [
  ['Month', ({ month }) => month, 'narrow'],
  ['Status', ({ status }) => <span class="tag">{status}</span>, 'narrow'],
  ['Invoice', ({ invoice }) => invoice && <code>{invoice}</code>, 'full'],
  ['Credits', ({ overage_zeqali }) => <Amount zeqali={overage_zeqali} unit="" />, 'narrow number named'],
  ['Price', ({ cents }) => dollars(cents), 'narrow end'],
];

function Overage(): VNode {
  const { usd_per_credit } = useNode().economy;
  const { client, session } = useAccount();
  return (
    <Card title="Overage">
      <p class="muted">
        What a plan spends past zero is invoiced after the month ends, at {price(usd_per_credit)} a credit.
      </p>
      <List<Month, string>
        load={async (paging) => {
          const { months, next_before } = await client.call('billing_overage', { zid: session.zid, ...paging });
          return { rows: months, next: next_before };
        }}
        inputs={[client]}
        columns={MONTH_COLUMNS}
        keyOf={({ month }) => month}
        empty="You have had no overage."
      />
    </Card>
  );
}

export function Billing(): VNode {
  const query = useQuery(() => anonymous.call('billing_status'), []);
  return (
    <Loaded query={query}>
      {({ enabled }) => (
        <>
          {!enabled && (
            <Notice title="This node takes no payments">
              Billing is not set up here. Its operator can grant you paid credits or a plan: give them your ZID.
            </Notice>
          )}
          <Plans isEnabled={enabled} />
          <div class={enabled ? 'columns wide-first' : undefined}>
            <Overage />
            {enabled && <Swap />}
          </div>
        </>
      )}
    </Loaded>
  );
}

/** What Stripe sent the visitor back with. Only its event to the node moves credits, so this promises none. */
export function CheckoutReturn(): VNode | null {
  const url = useUrl();
  const outcome = url.searchParams.get('checkout');
  if (outcome !== 'done' && outcome !== 'cancelled') return null;
  return (
    <Notice tone={outcome === 'done' ? 'good' : 'info'} title={`Checkout ${outcome === 'done' ? 'finished' : outcome}`}>
      <div class="row spread">
        {outcome === 'done' ? 'Your credits appear here once Stripe confirms the payment.' : 'Nothing was charged.'}
        <button type="button" class="small" onClick={() => go(withQuery(url, { checkout: null }), 'replaceState')}>
          Dismiss
        </button>
      </div>
    </Notice>
  );
}
