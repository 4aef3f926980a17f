// The state: one record per account, key, open charge, coin, request, payment and month. All of it follows from the blocks.
import * as field from './fields.js';
import { MAX_API_KEYS, MAX_OPERATORS } from './limits.js';
import { amount, flag, hex, list, nullable, type Of, oneOf, type Shape, struct, uint } from './shape.js';

const account = struct({
  freeZeqali: amount,
  paidZeqali: amount,
  burnedZeqali: amount,
  coinsZeqali: amount,
  envelopes: uint,
  /** Overage that no invoice covers yet. */
  overageZeqali: amount,
  debtZeqali: amount,
  /** The part of the debt that is owed to the pot. */
  potDebtZeqali: amount,
  claim: nullable(
    struct({
      day: uint,
      seq: uint,
      /** What claims have added and no refund has yet been set against. */
      madeUpZeqali: amount,
    }),
  ),
  plan: struct({
    tier: field.tierName,
    untilMs: nullable(field.time),
    customer: nullable(field.reference),
    subscription: nullable(field.reference),
  }),
  ownerKey: nullable(field.publicKey),
  /** The transition that last set the owner key; null when it is as the genesis gave it. */
  ownerKeySeq: nullable(uint),
  /** Changes of the owner key so far. */
  counter: uint,
});

const apiKey = struct({ zid: field.zid, revoked: flag });

const keyring = list(struct({ hash: field.hash, addedMs: field.time }), MAX_API_KEYS);

const openCharge = struct({
  zid: field.zid,
  seq: uint,
  timeMs: field.time,
  operators: list(field.operatorId, MAX_OPERATORS),
  proof: flag,
  freeZeqali: amount,
  paidZeqali: amount,
  overageZeqali: amount,
  request: nullable(field.requestMark),
});

const coin = struct({
  owner: field.zid,
  shareZeqali: amount,
  mintSeq: uint,
  moves: uint,
  lastMove: nullable(struct({ from: field.zid, seq: uint })),
});

/** `seq` is the transition that answers the request: for a compute, its charge until that is closed. */
const request = struct({ requestHash: hex(16), seq: uint });

export const purchaseKind = oneOf('subscription', 'grant', 'swap');

const payment = struct({
  zid: field.zid,
  /** Null while only a reversal has been seen. */
  purchase: nullable(
    struct({ seq: uint, kind: purchaseKind, creditsZeqali: amount, cents: field.cents, declined: flag }),
  ),
  /** Cents given back so far, or null for all of it. */
  reversedCents: nullable(field.cents),
});

const month = struct({
  overageZeqali: amount,
  /** Open charges that hold part of this overage. */
  openCharges: uint,
  status: oneOf('open', 'closed', 'invoiced'),
  invoice: nullable(field.reference),
});

export type Account = Of<typeof account>;
export type OpenCharge = Of<typeof openCharge>;
export type Coin = Of<typeof coin>;
export type Month = Of<typeof month>;

/** A record's name: its table's letter, then its id. The type says what is kept under it. */
export type Key<T = unknown> = string & { readonly holds?: T };

export interface Table<T> {
  (id: string, more?: string): Key<T>;
  readonly prefix: string;
}

const shapes = new Map<string, Shape<unknown>>();

function table<T>(prefix: string, shape: Shape<T>): Table<T> {
  shapes.set(prefix, shape);
  // One compute names its records a dozen times, and a map must flatten and hash each new spelling.
  let last = { id: '', more: '', key: prefix };
  const keyFor = (id: string, more = ''): Key<T> => {
    if (id !== last.id || more !== last.more) last = { id, more, key: prefix + id + more };
    return last.key;
  };
  return Object.assign(keyFor, { prefix });
}

export const keyOf = {
  account: table('a', account),
  apiKey: table('k', apiKey),
  keyring: table('g', keyring),
  charge: table('c', openCharge),
  coin: table('e', coin),
  request: table('r', request),
  payment: table('p', payment),
  /** By the ZID and the month. */
  month: table('m', month),
};

export function shapeOf<T>(key: Key<T>): Shape<T> {
  return shapes.get(key.charAt(0)) as Shape<T>;
}

export function newAccount(freeZeqali: bigint, paidZeqali: bigint, ownerKey: string | null): Account {
  return {
    freeZeqali,
    paidZeqali,
    burnedZeqali: 0n,
    coinsZeqali: 0n,
    envelopes: 0,
    overageZeqali: 0n,
    debtZeqali: 0n,
    potDebtZeqali: 0n,
    claim: null,
    plan: { tier: field.FREE_TIER, untilMs: null, customer: null, subscription: null },
    ownerKey,
    ownerKeySeq: null,
    counter: 0,
  };
}

/** For the ops of a compute. A spread of a spread takes V8's slow path, at several times the cost. */
export function copyAccount(from: Account): Account {
  const { freeZeqali, paidZeqali, burnedZeqali, coinsZeqali, envelopes, overageZeqali, debtZeqali, potDebtZeqali } =
    from;
  const { claim, plan, ownerKey, ownerKeySeq, counter } = from;
  return {
    freeZeqali,
    paidZeqali,
    burnedZeqali,
    coinsZeqali,
    envelopes,
    overageZeqali,
    debtZeqali,
    potDebtZeqali,
    claim,
    plan,
    ownerKey,
    ownerKeySeq,
    counter,
  };
}

export function tierAt({ plan }: Account, timeMs: number): string {
  return plan.untilMs === null || timeMs < plan.untilMs ? plan.tier : field.FREE_TIER;
}
