// The records that make up the chain's state. All of them follow from the blocks, and none is hashed.
import { countedLimitShape } from './account-limit.js';
import { billedCallShape, priceShape } from './call.js';
import * as field from './fields.js';
import { keyTermsShape, spendingShape } from './key-terms.js';
import { MAX_API_KEYS, MAX_LOGINS, MAX_METER_SETS, MAX_OPERATORS, MAX_SESSIONS, MAX_TIERS_EVER } from './limits.js';
import { meterSetName } from './offer.js';
import { amount, flag, hex, list, nullable, type Of, oneOf, type Shape, struct, uint } from './shape.js';

const account = struct({
  freeZeqali: amount,
  paidZeqali: amount,
  /** Reserved by open holds. It is still in the pools. */
  heldZeqali: amount,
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
      /** The sum that claims have added to the free pool, less what refunds have held back because of it. */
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
  /** Changes of the owner key and of the limit so far. */
  counter: uint,
  limit: nullable(countedLimitShape),
  /** The transition that last set or removed the limit. */
  limitSeq: nullable(uint),
  isSuspended: flag,
  /** How many transitions have named the account, and the time of the last. */
  rows: uint,
  activeMs: nullable(field.time),
  /** The last of those transitions, if it is a `balance`. */
  balanceSeq: nullable(uint),
});

/** `terms` is null for a key with no name and no limit. */
const apiKey = struct({ zid: field.zid, revoked: flag, terms: nullable(keyTermsShape) });

const keyring = list(struct({ hash: field.hash, addedMs: field.time }), MAX_API_KEYS);

/** It stays when the login is unlinked, so that a node can tell a new login from one that has had an account. */
const login = struct({ zid: field.zid, isLinked: flag });

const session = struct({ zid: field.zid, expiresMs: field.time });

/** An account's linked logins and their sessions, oldest first. */
const access = struct({
  logins: list(struct({ hash: field.hash, email: nullable(field.hash), addedMs: field.time }), MAX_LOGINS),
  sessions: list(struct({ hash: field.hash, login: field.hash, expiresMs: field.time }), MAX_SESSIONS),
});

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
  /** The API key whose spending this is, if that key has terms. */
  key: nullable(field.hash),
  /** Null for a compute. */
  call: nullable(billedCallShape),
});

const hold = struct({
  zid: field.zid,
  seq: uint,
  service: field.operatorId,
  /** Its `max` is the amount that is held. */
  price: priceShape,
  key: nullable(field.hash),
  runner: field.runner,
  deadlineMs: nullable(field.time),
});

/** The offer that set a service's present price. */
const offer = struct({ id: field.hash, seq: uint, meterSets: list(meterSetName, MAX_METER_SETS) });

const coin = struct({
  owner: field.zid,
  shareZeqali: amount,
  mintSeq: uint,
  moves: uint,
  lastMove: nullable(struct({ from: field.zid, seq: uint })),
  /** Who paid for it, when, and from which sources. */
  payer: field.zid,
  chargedMs: field.time,
  freeZeqali: amount,
  paidZeqali: amount,
  overageZeqali: amount,
  /** The `reimburse` that refunded it. */
  refundSeq: nullable(uint),
});

/** `seq` is the transition that answers the request: for a compute its charge until that is closed, and for a call its hold. */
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
  /** Such a reversal is final. */
  isReversedByOperator: flag,
});

const month = struct({
  overageZeqali: amount,
  /** Open charges that hold part of this overage. */
  openCharges: uint,
  status: oneOf('open', 'closed', 'invoiced'),
  invoice: nullable(field.reference),
});

const terms = struct({
  welcomeZeqali: amount,
  dailyZeqali: amount,
  tiers: list(struct({ ...field.tierFields, isRetired: flag }), MAX_TIERS_EVER),
});

export type Account = Of<typeof account>;
export type Keyring = Of<typeof keyring>;
export type OpenCharge = Of<typeof openCharge>;
export type Hold = Of<typeof hold>;
export type Payment = Of<typeof payment>;
export type Coin = Of<typeof coin>;
export type Month = Of<typeof month>;
export type Access = Of<typeof access>;
export type Terms = Of<typeof terms>;

/** A record's name: its table's letter, then its id. The type says what is kept under it. */
export type Key<T = unknown> = string & { readonly holds?: T };

/** Gives a record, or `undefined` if there is none. */
export type Loader = <T>(key: Key<T>) => T | undefined;

export interface Table<T> {
  (id: string, more?: string): Key<T>;
  readonly prefix: string;
}

const shapes = new Map<string, Shape<unknown>>();

function table<T>(prefix: string, shape: Shape<T>): Table<T> {
  shapes.set(prefix, shape);
  // One compute asks for the same key a dozen times. Reusing the string saves a map from hashing it again each time.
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
  /** By the service. */
  price: table('v', priceShape),
  /** By its seq. */
  hold: table('h', hold),
  /** By the hash of the API key. */
  spending: table('s', spendingShape),
  /** By the ZID, or by '' for all accounts that have none of their own. */
  cap: table('l', amount),
  /** By the service. */
  offer: table('o', offer),
  /** By '', once they differ from the genesis. `termsOf` reads it. */
  terms: table('t', terms),
  /** By its reference. */
  potIssue: table('f', struct({ seq: uint, creditsZeqali: amount })),
  /** By the keyed hash of its issuer and subject. */
  login: table('i', login),
  /** By the hash of its token. One that has expired may still be here. */
  session: table('n', session),
  /** By the ZID. */
  access: table('j', access),
};

export function isNamedBySeq(key: Key): boolean {
  return key.startsWith(keyOf.charge.prefix) || key.startsWith(keyOf.hold.prefix);
}

export function shapeOf<T>(key: Key<T>): Shape<T> {
  return shapes.get(key.charAt(0)) as Shape<T>;
}

export function newAccount(freeZeqali: bigint, paidZeqali: bigint, ownerKey: string | null): Account {
  return {
    freeZeqali,
    paidZeqali,
    heldZeqali: 0n,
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
    limit: null,
    limitSeq: null,
    isSuspended: false,
    rows: 0,
    activeMs: null,
    balanceSeq: null,
  };
}

export function newPayment(zid: string): Payment {
  return { zid, purchase: null, reversedCents: 0, isReversedByOperator: false };
}

export function tierAt({ plan }: Account, timeMs: number): string {
  return plan.untilMs === null || timeMs < plan.untilMs ? plan.tier : field.FREE_TIER;
}

export function accessOf(get: Loader, zid: string): Access {
  return get(keyOf.access(zid)) ?? { logins: [], sessions: [] };
}

/** The most overage that an account may run up in one month, or null if it has no cap. */
export function capOf(get: Loader, zid: string): bigint | null {
  return get(keyOf.cap(zid)) ?? get(keyOf.cap('')) ?? null;
}
