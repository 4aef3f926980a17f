// A compute's reply, written out as text: building it as objects and stringifying them costs a tenth of a compute.
// Only a result's name and unit can need escaping. The rest are numbers, hex, and names that the format restricts.
import { type Chain, PPT } from '../../chain/identity.js';
import { jcs } from '../../chain/jcs.js';
import { claimMessage } from '../../chain/messages.js';
import { assert } from '../../chain/refusal.js';
import { phaseOf, zeqondOf } from '../../chain/time.js';
import type { Result } from '../../node/compute/types.js';
import type { Computed } from '../../node/economy/compute.js';
import { explorerUrl } from '../contract/page-urls.js';
import { creditsOf } from '../json.js';
import { WrittenReply } from './context.js';

function resultFields({ operator_id, value, unit, uncertainty }: Result): string {
  return `"value":${value},"unit":${jcs(unit)},"uncertainty":${uncertainty},"operator_id":"${operator_id}"`;
}

function amountFields(name: string, credits: number, zeqali: bigint): string {
  return `"${name}":${credits},"${name}_zeqali":"${zeqali}"`;
}

export function computeReply(chain: Chain, { mint, operators, work, salt }: Computed): WrittenReply {
  const { seq, op, effects } = mint;
  const { tokenId, freeZeqali, paidZeqali, overageZeqali, valueZeqali, userShareZeqali, foundationShareZeqali } =
    effects;
  const last = work.results.at(-1);
  assert(last, 'a compute has a result');
  const costZeqali = freeZeqali + paidZeqali + overageZeqali;
  const [free, paid, overage] = [creditsOf(freeZeqali), creditsOf(paidZeqali), creditsOf(overageZeqali)];
  const funding = overage > 0 ? 'overage' : paid === 0 ? 'free' : free === 0 ? 'paid' : 'mixed';
  const results = work.results.map((result) => `{"name":${jcs(result.name)},${resultFields(result)}}`).join();
  const idsAndZeqond = `"operators":["${effects.operators.join('","')}"],"zeqond":${zeqondOf(op.chargedMs)}`;
  const claim = claimMessage(chain.id, effects.operators, op);
  // `join` gives one flat string, where `+` would leave a hundred pieces for the garbage collector to carry.
  const parts = [
    `{"ok":true,${resultFields(last)},"results":[${results}],`,
    `"zeqState":{${idsAndZeqond},"phase":${phaseOf(op.chargedMs)},"domain":"${operators.at(-1)?.domain}"},`,
    `"zeqProof":"${op.signature}","signed":{"claim":${claim},"signature":"${op.signature}","public_key":"${op.signer}"},`,
    salt === undefined ? '' : `"opening":${jcs({ salt, work })},`,
    `"symbol":"${chain.params.symbol}","tally_charge":{${amountFields('charged', creditsOf(costZeqali), costZeqali)},`,
    `${amountFields('free_funded', free, freeZeqali)},${amountFields('paid_funded', paid, paidZeqali)},`,
    `${amountFields('overage', overage, overageZeqali)},"funding":"${funding}"},`,
    `"zeq_envelope":{"token_id":"${tokenId}","owner":"${op.zid}",${idsAndZeqond},"zeqProof":"${op.signature}",`,
    `"precision":${op.precisionPpt / PPT},"value_zqt":${creditsOf(valueZeqali)},"free_funded_zqt":${free},`,
    `"paid_funded_zqt":${paid},"overage_funded_zqt":${overage},"user_share_zqt":${creditsOf(userShareZeqali)},`,
    `"foundation_share_zqt":${creditsOf(foundationShareZeqali)},"value_zeqali":"${valueZeqali}",`,
    `"user_share_zeqali":"${userShareZeqali}","foundation_share_zeqali":"${foundationShareZeqali}",`,
    `"moves":0,"seq":${seq}},"explorer_url":"${explorerUrl('envelope', tokenId)}"}`,
  ];
  return new WrittenReply(parts.join(''));
}
