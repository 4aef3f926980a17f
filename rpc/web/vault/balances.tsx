import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { counted, credits as creditsText, grouped, utc, wait } from '../shared/format.js';
import { Stat } from '../shared/layout.js';
import { useNode } from '../shared/node.js';
import { useAction } from '../shared/query.js';
import { Notice, Problem } from '../shared/states.js';
import { Amount } from '../shared/values.js';
import { useAccount } from './account.js';

function Claim(): VNode {
  const { economy, nowMs } = useNode();
  const { writer, credits } = useAccount();
  const [last, setLast] = useState<{ claimed_zeqali: string; next_claim_ms: number }>();
  const action = useAction();
  const recent = last && last.next_claim_ms > nowMs ? last : undefined;
  const nextMs = credits.next_claim_ms ?? recent?.next_claim_ms;
  const daily = grouped(economy.daily_credits);
  const outcome =
    recent?.claimed_zeqali === '0' ? 'The pool was full' : `Added ${creditsText(recent?.claimed_zeqali ?? 0n)}`;
  return (
    <>
      <div class="row">
        <button
          type="button"
          class="small primary"
          disabled={nextMs !== undefined}
          aria-busy={action.isBusy}
          onClick={() => action.run(async () => setLast(await writer.claim()))}
        >
          {nextMs === undefined ? 'Claim' : 'Claimed'}
        </button>
        <span role="status" title={nextMs === undefined ? undefined : utc(nextMs)}>
          {recent && `${outcome}. `}
          {nextMs === undefined ? `Fills up to ${daily}, once a day` : `Next claim in ${wait(nextMs - nowMs)}`}
        </span>
      </div>
      <Problem error={action.error} />
    </>
  );
}

export function Balances(): VNode {
  const { credits } = useAccount();
  const plan = credits.tier === 'free' ? 'No plan' : `On the ${credits.tier} plan`;
  return (
    <>
      <div class="stats three">
        <Stat title="Free credits" aside={<Claim />}>
          <Amount zeqali={credits.free_credits_zeqali} unit="" />
        </Stat>
        <Stat title="Paid credits" aside={`Spent after the free ones. ${plan}.`}>
          <Amount zeqali={credits.paid_credits_zeqali} />
        </Stat>
        <Stat title="Coins" aside={`Your share of ${counted(credits.envelopes.count, 'envelope')}.`}>
          <Amount zeqali={credits.envelopes.your_share_total_zeqali} />
        </Stat>
      </div>
      {credits.debt_zeqali !== '0' && (
        <Notice tone="warn" title="This account has a debt">
          A payment was taken back after <Amount zeqali={credits.debt_zeqali} /> of it had been spent. Your next
          purchase pays that first.
        </Notice>
      )}
    </>
  );
}
