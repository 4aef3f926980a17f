import type { Chain } from '../../chain/identity.js';
import { assert } from '../../chain/refusal.js';
import { phaseOf, zeqondOf } from '../../chain/time.js';
import type { Computed } from '../../node/economy/compute.js';
import { signedOf } from '../../node/store/proofs.js';
import type { Reply } from '../contract/methods.js';
import type { SignedJson } from '../contract/objects.js';
import { explorerUrl } from '../contract/page-urls.js';
import { creditsOf, envelopeJson } from '../json.js';

export function computeReply(
  chain: Chain,
  { mint, operators, work, salt }: Computed,
): Omit<Reply<'zeq_compute'>, 'ok'> {
  const { op, effects } = mint;
  const { freeZeqali, paidZeqali, overageZeqali } = effects;
  const costZeqali = freeZeqali + paidZeqali + overageZeqali;
  const last = work.results.at(-1);
  assert(last, 'a compute has a result');
  const envelope = envelopeJson(mint, op.zid, 0);
  return {
    value: last.value,
    unit: last.unit,
    uncertainty: last.uncertainty,
    operator_id: last.operator_id,
    // In one order of fields, so that a repeat, which reads them off the chain, has the same bytes.
    results: work.results.map(({ operator_id, name, value, unit, uncertainty }) => ({
      operator_id,
      name,
      value,
      unit,
      uncertainty,
    })),
    zeqState: {
      operators: effects.operators,
      domain: operators.at(-1)?.domain ?? '',
      zeqond: zeqondOf(op.chargedMs),
      phase: phaseOf(op.chargedMs),
    },
    zeqProof: op.signature,
    signed: signedOf(chain.id, mint) as SignedJson,
    opening: salt === undefined ? undefined : { salt, work },
    symbol: chain.params.symbol,
    tally_charge: {
      charged: creditsOf(costZeqali),
      free_funded: envelope.free_funded_zqt,
      paid_funded: envelope.paid_funded_zqt,
      overage: envelope.overage_funded_zqt,
      funding: overageZeqali > 0n ? 'overage' : paidZeqali === 0n ? 'free' : freeZeqali === 0n ? 'paid' : 'mixed',
      charged_zeqali: String(costZeqali),
      free_funded_zeqali: String(freeZeqali),
      paid_funded_zeqali: String(paidZeqali),
      overage_zeqali: String(overageZeqali),
    },
    zeq_envelope: envelope,
    explorer_url: explorerUrl('envelope', effects.tokenId),
  };
}
