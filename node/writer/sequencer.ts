// Group commit. Jobs run one by one on pending state; what has gathered is sealed as soon as the last write has
// finished; and no job's answer, not even a refusal, leaves before the state that it saw is on disk.
import type { Signer } from '../../chain/crypto.js';
import { Draft, type Sealed, UNPROVEN } from '../../chain/draft.js';
import { MAX_BLOCK_BYTES, MAX_TRANSITION_BYTES } from '../../chain/limits.js';
import { type ClaimParts, claimMessage } from '../../chain/messages.js';
import type { Key, Loader } from '../../chain/records.js';
import { assert, messageOf, Refusal } from '../../chain/refusal.js';
import type { Authority } from '../../chain/totals.js';
import type { Action, OpType, Transition } from '../../chain/transition.js';
import { nextRound } from '../flow/round.js';
import { Corruption, DAMAGED } from '../store/checksum.js';
import type { Store } from '../store/store.js';
import { type Clock, guardedTime } from '../time/clock.js';
import { withChainAhead } from '../time/clock-watch.js';
import { openMonth } from './monthly-balance.js';

/** Transitions that are applied and not yet on disk. Past this, writes get 503. */
const MAX_PENDING_BYTES = 8 * 1024 * 1024;
const MAX_OPS_PER_JOB = 3;
/** A block is sealed at this size. The rest is for one more job with its balances, and for the header. */
const FULL_BYTES = MAX_BLOCK_BYTES - MAX_OPS_PER_JOB * MAX_TRANSITION_BYTES - 6 * 1024;

/** What a job sees and does. It runs without a pause, and all its transitions land in one block. */
export interface Pending {
  readonly timeMs: number;
  readonly authority: Authority;
  readonly format: number;
  readonly get: Loader;
  /** Throws the refusal, and then has changed nothing. It may write a `balance` first, so never guess a seq. */
  apply<T extends OpType>(action: Action<T>): Transition<T>;
  /** Applies a mint, and gives it with its claim. It gets its zeqProof as its block is sealed. */
  mint(parts: ClaimParts): { mint: Transition<'mint'>; claim: string };
}

export interface SequencerOptions {
  store: Store;
  clock: Clock;
  /** This node's key among these writers. */
  signerFor(writers: string[]): Signer | undefined;
  /** Orders blocks outside this node before they are stored. If it rejects, they are dropped unseen. */
  append?: ((blocks: Sealed[]) => Promise<void>) | undefined;
  /** Hears, once, why no more can be written. */
  onFailure(error: unknown): void;
}

/** Resolves when one block is on disk. */
interface Commit {
  done: Promise<void>;
  finish(failure?: Refusal): void;
}

function newCommit(): Commit {
  let finish: Commit['finish'] = () => {};
  const done = new Promise<void>((resolve, reject) => {
    finish = (failure) => (failure ? reject(failure) : resolve());
  });
  return { done, finish };
}

export class Sequencer {
  readonly #options: SequencerOptions;
  readonly #now: () => number | Refusal;
  #draft: Draft;
  #commit = newCommit();
  /** The draft's mints, each with the way to collect its signature. */
  readonly #unproven: [Transition<'mint'>, () => string][] = [];
  /** Blocks that are not yet on disk, oldest first. */
  readonly #sealed: { sealed: Sealed; commit: Commit; bytes: number }[] = [];
  #sealedBytes = 0;
  #writing: Promise<void> | undefined;
  #stopped: Refusal | undefined;

  constructor(options: SequencerOptions) {
    this.#options = options;
    this.#now = guardedTime(options.clock);
    this.#draft = new Draft(options.store.chain, options.store.head, this.#load);
  }

  get pendingBytes(): number {
    return this.#sealedBytes + this.#draft.bytes;
  }

  /** Why a job would be turned away now, if it would. */
  get refusal(): Refusal | undefined {
    const now = this.#now();
    return this.#stopped ?? (now instanceof Refusal ? now : undefined);
  }

  /**
   * Runs `job` at once, and gives its result or its error once that is durable. A job that `closes` a charge or a hold
   * is never turned away for load or for the clock, since that would leave it open.
   */
  async run<T>(job: (pending: Pending) => T, kind?: 'closes' | 'opens block'): Promise<T> {
    if (this.#stopped) throw this.#stopped;
    const now = this.#now();
    if (kind !== 'closes') {
      if (now instanceof Refusal) throw now;
      if (this.pendingBytes > MAX_PENDING_BYTES)
        throw new Refusal('busy', 'the write queue is full; try again shortly');
    }
    if (kind === 'opens block' || this.#draft.bytes + 3 * this.#draft.leaves.length > FULL_BYTES) this.#seal();
    try {
      return job(this.#pending(Math.max(now instanceof Refusal ? 0 : now, this.#draft.timeMs)));
    } catch (error) {
      if (error instanceof Corruption) throw new Refusal('unavailable', DAMAGED);
      throw withChainAhead(error, this.#draft.timeMs, this.#options.clock.nowMs());
    } finally {
      await this.#durable();
    }
  }

  /** Resolves when the oldest pending block is on disk, or has failed. */
  nextCommit(): Promise<void> {
    return (this.#sealed[0]?.commit ?? this.#commit).done.catch(() => {});
  }

  /** Takes no more jobs, and waits for those already applied. */
  async stop(reason: string): Promise<void> {
    this.#stopped ??= new Refusal('unavailable', reason);
    await this.#writing;
  }

  readonly #load: Loader = <T>(key: Key<T>): T | undefined => {
    for (let index = this.#sealed.length - 1; index >= 0; index--) {
      const changes = this.#sealed[index]?.sealed.changes;
      if (changes?.has(key)) return changes.get(key) as T | undefined;
    }
    return this.#options.store.record(key);
  };

  #signer(): Signer {
    const signer = this.#options.signerFor(this.#draft.authority.writers);
    assert(signer, 'the sequencer holds a current writer key');
    return signer;
  }

  #pending(timeMs: number): Pending {
    const draft = this.#draft;
    const unproven = this.#unproven;
    const signer = this.#signer();
    let ops = 0;
    function apply<T extends OpType>(action: Action<T>): Transition<T> {
      assert(ops < MAX_OPS_PER_JOB, 'a job fits into its block');
      openMonth(draft, action as Action, timeMs);
      const transition = draft.apply(action, timeMs);
      if (transition instanceof Refusal) throw transition;
      ops++;
      return transition;
    }
    return {
      timeMs,
      authority: draft.authority,
      format: draft.format,
      get: draft.get,
      apply,
      mint({ zid, charge, chargedMs, precisionPpt, work, digest }) {
        const op = {
          zid,
          charge,
          chargedMs,
          precisionPpt,
          work,
          digest,
          signer: signer.publicKey,
          signature: UNPROVEN,
        };
        const mint = apply({ type: 'mint', op, request: null });
        const claim = claimMessage(draft.chain.id, mint.effects.operators, op);
        unproven.push([mint, signer.signSoon?.(claim) ?? (() => signer.sign(claim))]);
        return { mint, claim };
      },
    };
  }

  #durable(): Promise<void> | undefined {
    if (this.#draft.leaves.length === 0) {
      // Refused jobs must not pile up the records that they read.
      this.#draft = new Draft(this.#draft.chain, this.#draft.parent, this.#load);
      return this.#sealed.at(-1)?.commit.done;
    }
    this.#writing ??= this.#write();
    return this.#commit.done;
  }

  #seal(): void {
    const draft = this.#draft;
    if (draft.leaves.length === 0) return;
    if (this.#options.store.failure) throw this.#options.store.failure;
    for (const [mint, collect] of this.#unproven.splice(0).reverse()) draft.prove(mint, collect());
    const sealed = draft.sign(this.#signer());
    this.#sealed.push({ sealed, commit: this.#commit, bytes: draft.bytes });
    this.#sealedBytes += draft.bytes;
    this.#commit = newCommit();
    this.#draft = new Draft(draft.chain, sealed.head, this.#load);
  }

  async #write(): Promise<void> {
    const { store, append, onFailure } = this.#options;
    try {
      for (;;) {
        // The requests that have arrived meanwhile join this block.
        await nextRound();
        this.#seal();
        if (this.#sealed.length === 0) break;
        const blocks = this.#sealed.map(({ sealed }) => sealed);
        if (append) await append(blocks);
        await store.commit(blocks);
        for (const { commit, bytes } of this.#sealed.splice(0, blocks.length)) {
          this.#sealedBytes -= bytes;
          commit.finish();
        }
      }
    } catch (error) {
      const cause = messageOf(error);
      this.#stopped = new Refusal('unavailable', `this node has stopped writing: ${cause}`);
      const unknown = new Refusal(
        'unavailable',
        `this write may or may not have been kept, so send it again under the same idempotency key: ${cause}`,
      );
      for (const { commit } of this.#sealed.splice(0)) commit.finish(unknown);
      if (this.#draft.leaves.length > 0) this.#commit.finish(unknown);
      onFailure(error);
    }
    this.#writing = undefined;
  }
}
