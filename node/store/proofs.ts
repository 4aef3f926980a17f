// Proofs, checkpoints and receipts, read from the stored tree in O(log n).
import { checkpointOf } from '../../chain/block.js';
import { toBase64 } from '../../chain/bytes.js';
import { consistencyRanges, inclusionRanges, rangeHash } from '../../chain/merkle.js';
import { claimMessage } from '../../chain/messages.js';
import { type Anchor, type Inclusion, RECEIPT_FORMAT, type Receipt } from '../../chain/receipt.js';
import type { Transition } from '../../chain/transition.js';
import { transitionSeqs } from './lists.js';
import type { View } from './view.js';

function pathOf(view: View, ranges: [number, number][]): string[] {
  return ranges.map((range) => toBase64(rangeHash(view.chain.crypto, view.node, range)));
}

export function inclusionOf(view: View, seq: number, size: number): Inclusion {
  return { index: seq, leaf: toBase64(view.stored(seq).leaf), path: pathOf(view, inclusionRanges(seq, size)) };
}

export function consistencyOf(view: View, from: number, to: number): string[] {
  return from === 0 ? [] : pathOf(view, consistencyRanges(from, to));
}

/** A chain with no block has no checkpoint of its own, and needs one given. */
export async function anchorOf(view: View, checkpoint?: string): Promise<Anchor> {
  const { chain, head } = view;
  const rotations = await transitionSeqs(view, { type: 'writers' }, Infinity);
  return {
    chain_id: chain.id,
    checkpoint: checkpoint ?? checkpointOf(chain, view.signedHeader(head.height)),
    rotations: rotations.reverse().map((seq) => inclusionOf(view, seq, head.size)),
    genesis_header: toBase64(chain.header),
  };
}

export function signedOf(chainId: string, { op, effects }: Transition<'mint'>): Receipt['signed'] {
  const claim = JSON.parse(claimMessage(chainId, effects.operators, op));
  return { claim, signature: op.signature, public_key: op.signer };
}

export async function receiptOf(view: View, mint: Transition<'mint'>): Promise<Receipt> {
  return {
    format: RECEIPT_FORMAT,
    token_id: mint.effects.tokenId,
    signed: signedOf(view.chain.id, mint),
    mint: inclusionOf(view, mint.seq, view.head.size),
    ...(await anchorOf(view)),
  };
}
