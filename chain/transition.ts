// The state-transition function, and a transition's bytes.
import { decode, encode, itemOffset } from './codec.js';
import { type RequestMark, requestMark, time } from './fields.js';
import { MAX_TRANSITION_BYTES } from './limits.js';
import { balance } from './ops/balance.js';
import { bill } from './ops/bill.js';
import { cap } from './ops/cap.js';
import { charge } from './ops/charge.js';
import { claim } from './ops/claim.js';
import { hold } from './ops/hold.js';
import { issueKey } from './ops/issue-key.js';
import { key } from './ops/key.js';
import { keyCharge } from './ops/key-charge.js';
import { limit } from './ops/limit.js';
import { login } from './ops/login.js';
import { mint } from './ops/mint.js';
import { offer } from './ops/offer.js';
import { open } from './ops/open.js';
import { plan } from './ops/plan.js';
import { pot } from './ops/pot.js';
import { price } from './ops/price.js';
import { purchase } from './ops/purchase.js';
import { refund } from './ops/refund.js';
import { reimburse } from './ops/reimburse.js';
import { release } from './ops/release.js';
import { repeat } from './ops/repeat.js';
import { reserve } from './ops/reserve.js';
import { restore } from './ops/restore.js';
import { reverse } from './ops/reverse.js';
import { revoke } from './ops/revoke.js';
import { type Context, type Outcome, put, type Rule, upgradeNeeded } from './ops/rule.js';
import { settle } from './ops/settle.js';
import { suspend } from './ops/suspend.js';
import { terms } from './ops/terms.js';
import { transfer } from './ops/transfer.js';
import { upgrade } from './ops/upgrade.js';
import { writers } from './ops/writers.js';
import { type Account, keyOf } from './records.js';
import { assert, Refusal } from './refusal.js';
import { nullable, type Of, oneOf, type Shape, struct, uint } from './shape.js';
import { isBalanced } from './totals.js';

const RULES = {
  open,
  claim,
  charge,
  mint,
  refund,
  transfer,
  key,
  purchase,
  reverse,
  plan,
  settle,
  writers,
  repeat,
  upgrade,
  price,
  hold,
  release,
  bill,
  issue_key: issueKey,
  key_charge: keyCharge,
  cap,
  restore,
  offer,
  reserve,
  reimburse,
  suspend,
  terms,
  pot,
  login,
  revoke,
  limit,
  balance,
};

export type OpType = keyof typeof RULES;
export const OP_TYPES = Object.keys(RULES) as OpType[];

export type Op<T extends OpType> = Of<(typeof RULES)[T]['op']>;

/** An op to apply. A transition can be used as an action, which is how a verifier applies it again. */
export type Action<T extends OpType = OpType> = { [K in T]: { type: K; op: Op<K>; request: RequestMark | null } }[T];

export type Transition<T extends OpType = OpType> = {
  [K in T]: Action<K> & { seq: number; timeMs: number; effects: Of<(typeof RULES)[K]['effects']> };
}[T];

const opType = oneOf(...OP_TYPES);

/** The place of the effects among a transition's fields. */
const EFFECTS_INDEX = 5;

const unread: Shape<unknown> = { write: () => null, read: () => null };

function shapeWith(effectsOf: (effects: Shape<unknown>) => Shape<unknown>): Shape<Transition> {
  const fields = { seq: uint, timeMs: time, type: opType, request: nullable(requestMark) };
  const shapes = new Map(
    Object.entries(RULES).map(([type, { op, effects }]) => [
      type,
      struct({ ...fields, op, effects: effectsOf(effects) }),
    ]),
  );
  const shapeFor = (type: unknown): Shape<Transition> => {
    const shape = shapes.get(type as string);
    if (!shape) throw new Refusal('bad_input', 'type: is not an op that this program knows');
    return shape as Shape<Transition>;
  };
  return {
    write: (transition) => shapeFor(transition.type).write(transition),
    read: (wire) => shapeFor(Array.isArray(wire) && wire[2]).read(wire),
  };
}

const transitionShape = shapeWith((effects) => effects);
const actionShape = shapeWith(() => unread);

function withinLimit(bytes: Uint8Array): Uint8Array {
  if (bytes.length > MAX_TRANSITION_BYTES) throw new Refusal('too_large', 'a transition is past the size limit');
  return bytes;
}

export function encodeTransition(transition: Transition): Uint8Array {
  return encode(transitionShape, transition);
}

export function decodeTransition(bytes: Uint8Array): Transition {
  return decode(transitionShape, withinLimit(bytes));
}

/** A transition without its effects, for a verifier, which works those out itself. */
export function decodeAction(bytes: Uint8Array): Action & { timeMs: number } {
  return decode(actionShape, withinLimit(bytes));
}

/** Where a mint's signature starts in its bytes: it is the last field of the op, and the effects follow the op. */
export function signatureOffset(mint: Uint8Array): number {
  return itemOffset(mint, EFFECTS_INDEX) - 64;
}

export function opensBlock(type: OpType): boolean {
  return RULES[type].opensBlock === true;
}

/** Adds a transition to an account's count of rows. A record that the rule has made is new, so it is changed in place. */
function countRow({ changes }: Outcome<unknown>, zid: string, type: OpType, { seq, timeMs, get }: Context): void {
  const key = keyOf.account(zid);
  let account = changes.find((change) => change[0] === key)?.[1] as Account | undefined;
  if (!account) {
    account = { ...(get(key) as Account) };
    changes.push(put(key, account));
  }
  account.rows++;
  account.activeMs = timeMs;
  account.balanceSeq = type === 'balance' ? seq : null;
}

export function applyAction(action: Action, context: Context): Outcome<unknown> | Refusal {
  const { type, op, request } = action;
  const rule = RULES[type] as Rule<unknown, unknown>;
  if (context.format < rule.format) return upgradeNeeded('this request', rule.format);
  if (request && context.get(keyOf.request(request.keyHash))) {
    return new Refusal('idempotency_conflict', 'idempotency key: it is used already');
  }
  const outcome = rule.apply(op, context);
  if (outcome instanceof Refusal) return outcome;
  assert(!outcome.supply || isBalanced(outcome.supply), 'minted − burned = paid balances + pot + coins');
  for (const zid of accountsOf(action)) countRow(outcome, zid, type, context);
  if (request) {
    outcome.changes.push(put(keyOf.request(request.keyHash), { requestHash: request.requestHash, seq: context.seq }));
  }
  return outcome;
}

/** The accounts whose history this transition is part of. */
export function accountsOf({ type, op }: Action): string[] {
  if (type === 'transfer') return [op.zid, op.to];
  return 'zid' in op && op.zid !== null ? [op.zid] : [];
}

/** The types that open a charge, which a mint or a refund then closes. */
export const CHARGE_TYPES = ['charge', 'key_charge', 'bill'] as const;
export type ChargeType = (typeof CHARGE_TYPES)[number];

export function isCharge(transition: Transition): transition is Transition<ChargeType> {
  return (CHARGE_TYPES as readonly OpType[]).includes(transition.type);
}

/** The types that open a hold, which a bill or a release then ends. */
export const HOLD_TYPES = ['hold', 'reserve'] as const;
export type HoldType = (typeof HOLD_TYPES)[number];

export function isHold(transition: Transition): transition is Transition<HoldType> {
  return transition.type === 'hold' || transition.type === 'reserve';
}
