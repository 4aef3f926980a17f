import type { RequestMark } from '../fields.js';
import type { Chain } from '../identity.js';
import type { Key } from '../records.js';
import { Refusal } from '../refusal.js';
import type { Shape } from '../shape.js';
import type { Authority, Supply } from '../totals.js';

export type ProofCheck = (signature: string, message: string, publicKey: string) => boolean;

export interface Context {
  chain: Chain;
  seq: number;
  timeMs: number;
  request: RequestMark | null;
  supply: Supply;
  authority: Authority;
  /** Only keys that the rule names in `reads`. They are in memory before it runs. */
  get<T>(key: Key<T>): T | undefined;
  /** Null for the writer, which made the zeqProof a moment ago. */
  checkProof: ProofCheck | null;
}

/** A record to keep, or `undefined` to remove it. */
export type Change = readonly [key: Key, record: unknown];

export interface Outcome<Effects> {
  effects: Effects;
  changes: Change[];
  supply?: Supply;
  authority?: Authority;
}

/** One kind of op. `apply` changes nothing: it says what is to change. */
export interface Rule<Op, Effects> {
  op: Shape<Op>;
  effects: Shape<Effects>;
  reads(op: NoInfer<Op>, timeMs: number): Key[];
  apply(op: NoInfer<Op>, context: Context): Outcome<NoInfer<Effects>> | Refusal;
}

export function rule<Op, Effects>(definition: Rule<Op, Effects>): Rule<Op, Effects> {
  return definition;
}

export function put<T>(key: Key<T>, record: NoInfer<T> | undefined): Change {
  return [key, record];
}

export function noAccount(zid: string, field = 'zid'): Refusal {
  return new Refusal('not_found', `${field}: there is no account ${zid}`);
}

export function weakKey(field: string): Refusal {
  return new Refusal('bad_input', `${field}: is not a sound Ed25519 public key`);
}
