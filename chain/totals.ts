// The chain-wide part of the state: the supply, and who may write.
import { hash, publicKey } from './fields.js';
import { MAX_WRITERS } from './limits.js';
import { amount, list, type Of, struct, uint } from './shape.js';

export const supplyShape = struct({
  /** Paid credits issued, and the value of all envelopes. */
  mintedZeqali: amount,
  /** Paid fuel consumed. */
  burnedZeqali: amount,
  /** Paid balances of accounts, without the pot. */
  paidZeqali: amount,
  potZeqali: amount,
  coinsZeqali: amount,
  /** Free credits spent. They were never part of the supply. */
  freeBurnedZeqali: amount,
  /** All overage charged, whether it is invoiced or not. */
  overageZeqali: amount,
  envelopeValueZeqali: amount,
  envelopes: uint,
  accounts: uint,
  revenue: struct({ subscriptionCents: uint, swapCents: uint, overageCents: uint, reversedCents: uint }),
});

export const authorityShape = struct({
  /** Root-signed changes so far. */
  counter: uint,
  writers: list(publicKey, MAX_WRITERS),
  operatorKeyHash: hash,
});

export type Supply = Of<typeof supplyShape>;
export type Authority = Of<typeof authorityShape>;

export function isBalanced(supply: Supply): boolean {
  return supply.mintedZeqali - supply.burnedZeqali === supply.paidZeqali + supply.potZeqali + supply.coinsZeqali;
}
