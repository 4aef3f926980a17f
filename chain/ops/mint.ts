import { statesCall } from '../call.js';
import { splitOf } from '../economy.js';
import { hash, operatorId, publicKey, signature, tokenId } from '../fields.js';
import { jcs } from '../jcs.js';
import { MAX_OPERATORS, MAX_WORK_BYTES } from '../limits.js';
import { type ClaimParts, claimMessage } from '../messages.js';
import { type Coin, keyOf } from '../records.js';
import { Refusal } from '../refusal.js';
import { amount, list, nullable, struct, text, uint } from '../shape.js';
import { tokenIdOf } from '../token-id.js';
import { closeCharge, closingFields } from './closing.js';
import { put, rule } from './rule.js';

/** The work's text is pasted into the signed claim, so it must be one canonical JSON object and nothing more. */
function isCanonicalObject(work: string): boolean {
  try {
    return work.startsWith('{') && jcs(JSON.parse(work), 1) === work;
  } catch {
    return false;
  }
}

/** An envelope as its mint leaves it. */
export function mintedCoin(
  mintSeq: number,
  { zid, chargedMs }: Pick<ClaimParts, 'zid' | 'chargedMs'>,
  { freeZeqali, paidZeqali, overageZeqali }: Pick<Coin, 'freeZeqali' | 'paidZeqali' | 'overageZeqali'>,
  shareZeqali: bigint,
): Coin {
  return {
    owner: zid,
    shareZeqali,
    mintSeq,
    moves: 0,
    lastMove: null,
    payer: zid,
    chargedMs,
    freeZeqali,
    paidZeqali,
    overageZeqali,
    refundSeq: null,
  };
}

/** Closes one charge with one envelope. */
export const mint = rule({
  format: 1,
  op: struct({
    ...closingFields,
    precisionPpt: uint,
    work: nullable(text(MAX_WORK_BYTES)),
    digest: nullable(hash),
    signer: publicKey,
    /** The last field, where `signatureOffset` expects it. */
    signature,
  }),
  effects: struct({
    tokenId,
    operators: list(operatorId, MAX_OPERATORS),
    freeZeqali: amount,
    paidZeqali: amount,
    overageZeqali: amount,
    valueZeqali: amount,
    userShareZeqali: amount,
    foundationShareZeqali: amount,
    potAfterZeqali: amount,
  }),

  apply(op, context) {
    const { chain, seq, authority, checkProof } = context;
    const closed = closeCharge(op, context, 'stands');
    if (closed instanceof Refusal) return closed;
    const { account, charge, changes } = closed;
    const { operators, freeZeqali, paidZeqali, overageZeqali } = charge;

    if (op.precisionPpt > chain.params.gatePpt) return new Refusal('bad_input', 'precision: is past the gate');
    if ((op.work !== null) !== charge.proof || (op.digest === null) !== charge.proof) {
      return new Refusal('bad_input', 'work: is shown when the proof fee was paid, and is a digest otherwise');
    }
    if (charge.call && (op.precisionPpt !== chain.params.gatePpt || !statesCall(op.work, charge.call))) {
      return new Refusal('bad_input', "work: must state the bill's price and usage, with the gate as its precision");
    }
    if (!authority.writers.includes(op.signer)) return new Refusal('forbidden', 'zeqProof: its signer is no writer');
    if (checkProof) {
      if (op.work !== null && !isCanonicalObject(op.work))
        return new Refusal('bad_input', 'work: is not canonical JSON');
      if (!checkProof(op.signature, claimMessage(chain.id, operators, op), op.signer)) {
        return new Refusal('forbidden', 'zeqProof: the signature does not hold');
      }
    }

    const costZeqali = freeZeqali + paidZeqali + overageZeqali;
    const { valueZeqali, userShareZeqali, foundationShareZeqali } = splitOf(
      chain.params,
      costZeqali,
      paidZeqali,
      op.precisionPpt,
    );
    const tokenId = tokenIdOf(chain, seq, op.chargedMs);
    const after = { ...account, coinsZeqali: account.coinsZeqali + userShareZeqali, envelopes: account.envelopes + 1 };
    const supply = { ...context.supply };
    supply.mintedZeqali += valueZeqali;
    supply.envelopeValueZeqali += valueZeqali;
    supply.coinsZeqali += userShareZeqali;
    supply.potZeqali += foundationShareZeqali;
    supply.envelopes++;
    changes.push(
      put(keyOf.coin(tokenId), mintedCoin(seq, op, charge, userShareZeqali)),
      put(keyOf.account(op.zid), after),
    );
    return {
      effects: {
        tokenId,
        operators,
        freeZeqali,
        paidZeqali,
        overageZeqali,
        valueZeqali,
        userShareZeqali,
        foundationShareZeqali,
        potAfterZeqali: supply.potZeqali,
      },
      changes,
      supply,
    };
  },
});
