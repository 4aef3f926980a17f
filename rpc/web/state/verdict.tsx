// The outcome of checking a receipt, step by step.
import type { VNode } from 'preact';
import type { Step } from '../../../chain/receipt.js';
import type { Verdict } from '../../client/index.js';
import { grouped, utc } from '../shared/format.js';
import { useNode } from '../shared/node.js';
import { Notice } from '../shared/states.js';
import { Ref } from '../shared/values.js';

/** In the order that they are checked. */
const STEPS: Record<Step, string> = {
  format: 'Format',
  chain: 'Chain identity',
  checkpoint: 'Signed checkpoint',
  inclusion: 'Inclusion',
  claim: 'Claim',
  signature: 'Signature',
};

function Outcome({ verdict }: { verdict: Verdict }): VNode {
  const { status } = useNode();
  if (!verdict.valid) {
    return (
      <Notice tone="bad" title="Verification failed">
        {verdict.reason}
      </Notice>
    );
  }
  const { token_id, chain_id, name, symbol, value, user_share, minted_by, time_ms } = verdict;
  const facts = `was minted by ${minted_by} at ${utc(time_ms)}, worth ${grouped(value)} ${symbol} with ${grouped(user_share)} ${symbol} in coins`;
  if (chain_id === status.chain_id) {
    return (
      <Notice tone="good" title="Verified on this chain">
        <Ref kind="envelope" id={token_id} /> {facts}. A receipt does not say who owns it now.
      </Notice>
    );
  }
  return (
    <Notice tone="warn" title="Valid, but of another chain">
      It is worth nothing here: anyone can make a chain, under any name. It belongs to “<bdi>{name}</bdi>”, with the
      chain id <code>{chain_id}</code>, and this chain’s id is <code>{status.chain_id}</code>. There,{' '}
      <code>{token_id}</code> {facts}.
    </Notice>
  );
}

export function VerdictView({ verdict }: { verdict: Verdict }): VNode {
  return (
    <>
      <Outcome verdict={verdict} />
      <ol class="steps">
        {Object.entries(STEPS).map(([step, title], index) => {
          const passed = verdict.steps.find((each) => each.step === step);
          const state = passed ? 'passed' : index === verdict.steps.length ? 'failed' : 'skipped';
          return (
            <li key={step} class={state}>
              <strong>{title}</strong>
              <span class="muted">{passed?.detail ?? (state === 'failed' ? 'Failed' : 'Not reached')}</span>
            </li>
          );
        })}
      </ol>
    </>
  );
}
