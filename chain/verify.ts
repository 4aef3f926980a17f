// The package's offline verifier. It runs in Node and in browsers.
import { formatAmount } from './amount.js';
import { portableCrypto } from './crypto.js';
import { PPT } from './identity.js';
import { openReceipt, type Step } from './receipt.js';
import { Refusal } from './refusal.js';

export type { Receipt } from './receipt.js';

export interface PassedStep {
  step: Step;
  detail: string;
}

/** What a receipt proves. Amounts are exact decimal credits. */
export interface ProvenEnvelope {
  chain_id: string;
  name: string;
  symbol: string;
  machine: string;
  token_id: string;
  /** The account that ran the compute. A receipt does not say who owns the envelope now. */
  minted_by: string;
  seq: number;
  time_ms: number;
  operators: string[];
  precision: number;
  value: string;
  user_share: string;
  foundation_share: string;
}

export type Verdict = { steps: PassedStep[] } & (({ valid: true } & ProvenEnvelope) | { valid: false; reason: string });

/**
 * Checks a parsed receipt. Anyone can make a chain, so a valid receipt counts only for the chain id in the verdict:
 * pass `chainId` to refuse every other.
 */
export function verifyReceipt(receipt: unknown, options: { chainId?: string | undefined } = {}): Verdict {
  const steps: PassedStep[] = [];
  try {
    const { chain, mint } = openReceipt(portableCrypto, receipt, options.chainId, (step, detail) => {
      steps.push({ step, detail });
    });
    const { name, symbol, machine } = chain.params;
    return {
      valid: true,
      chain_id: chain.id,
      name,
      symbol,
      machine,
      token_id: mint.effects.tokenId,
      minted_by: mint.op.zid,
      seq: mint.seq,
      time_ms: mint.op.chargedMs,
      operators: mint.effects.operators,
      precision: mint.op.precisionPpt / PPT,
      value: formatAmount(mint.effects.valueZeqali),
      user_share: formatAmount(mint.effects.userShareZeqali),
      foundation_share: formatAmount(mint.effects.foundationShareZeqali),
      steps,
    };
  } catch (error) {
    if (error instanceof Refusal) return { valid: false, reason: error.message, steps };
    throw error;
  }
}
