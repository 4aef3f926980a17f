import { spentUnder } from '../../chain/account-limit.js';
import { costOf, spansDomains } from '../../chain/economy.js';
import { FREE_TIER } from '../../chain/fields.js';
import { capOf, keyOf, tierAt } from '../../chain/records.js';
import { Refusal } from '../../chain/refusal.js';
import { DAY_MS, dayOf, monthOf, phaseOf, ZEQOND_MS, zeqondOf } from '../../chain/time.js';
import { figuresOf } from '../../genesis/genesis.js';
import { scaled } from '../../genesis/schema.js';
import { paidUntilMs } from '../../node/billing/plan.js';
import { transfer } from '../../node/economy/accounts.js';
import { compute } from '../../node/economy/compute.js';
import { submit } from '../../node/economy/idempotency.js';
import { transitionSeqs } from '../../node/store/lists.js';
import { accountIn } from '../../node/store/view.js';
import { hasScope, timeOn } from '../access/access.js';
import type { economyMethods } from '../contract/economy.js';
import { exact, optionalExact, transitionJson } from '../contract/json.js';
import { computeReply } from './compute-reply.js';
import { type Handlers, LateWrite, pageOf } from './context.js';
import { envelopesOf, envelopesWithCoins } from './envelopes.js';
import { presentTerms } from './terms.js';

export const economyHandlers: Handlers<typeof economyMethods> = {
  async tally_claim(_, { node, actor: zid, idempotency }) {
    const { effects, timeMs } = (await submit(node, 'claim', idempotency, () => ({ zid }))).transition;
    const nextMs = (dayOf(timeMs) + 1) * DAY_MS;
    return {
      ...exact({ claimed: effects.claimedZeqali, free_credits: effects.freeAfterZeqali }),
      next_claim_zeqond: Math.ceil(nextMs / ZEQOND_MS),
      next_claim_ms: nextMs,
    };
  },

  tally_credits({ zid }, { node }) {
    const account = accountIn(node.store, zid);
    const nowMs = timeOn(node);
    const { limit } = account;
    const tier = tierAt(account, nowMs);
    return {
      zid,
      symbol: node.chain.params.symbol,
      ...exact({
        free_credits: account.freeZeqali,
        paid_credits: account.paidZeqali,
        tokens_burned: account.burnedZeqali,
        overage: account.overageZeqali,
        debt: account.debtZeqali,
        held: account.heldZeqali,
        month_overage: node.store.record(keyOf.month(zid, monthOf(nowMs)))?.overageZeqali ?? 0n,
      }),
      ...optionalExact({ overage_cap: capOf((key) => node.store.record(key), zid) }),
      limit: limit && { ...exact({ credits: limit.limitZeqali, spent: spentUnder(limit, nowMs) }), per: limit.per },
      suspended: account.isSuspended,
      tier,
      tier_until_ms: tier === FREE_TIER ? null : account.plan.untilMs,
      tier_paid_until_ms: tier === FREE_TIER ? null : paidUntilMs(account.plan),
      next_claim_ms: account.claim?.day === dayOf(nowMs) ? (dayOf(nowMs) + 1) * DAY_MS : null,
      envelopes: { count: account.envelopes, ...exact({ your_share_total: account.coinsZeqali }) },
    };
  },

  async tally_limit({ credits, per, signature = null }, { node, actor: zid, idempotency }) {
    if (credits !== null && !per) throw new Refusal('bad_input', 'per: is missing; give "month" or "total"');
    const limit = credits !== null && per ? { limitZeqali: scaled(credits), per } : null;
    const { transition } = await submit(node, 'limit', idempotency, () => {
      node.freeWrites.take(zid);
      return { zid, limit, signature };
    });
    return { ...optionalExact({ credits: limit?.limitZeqali ?? null }), per: limit?.per ?? null, seq: transition.seq };
  },

  tally_history: ({ zid, limit, before }, { node }) =>
    node.store.read(async (view) => {
      accountIn(view, zid);
      const [seqs, next_before] = pageOf(await transitionSeqs(view, { zid }, limit + 1, before), limit, Number);
      return { rows: (await view.entries(seqs)).map(transitionJson), next_before };
    }),

  tally_envelopes: ({ zid, limit, before, with_coins }, { node }) =>
    node.store.read((view) => {
      accountIn(view, zid);
      return (with_coins ? envelopesWithCoins : envelopesOf)(view, zid, limit, before);
    }),

  async tally_transfer({ token_id, to, signature = null }, { node, actor: zid, idempotency }) {
    const { seq, effects } = await transfer(node, { zid, tokenId: token_id, to, signature }, idempotency);
    return { token_id, to, ...exact({ coin_value: effects.coinZeqali }), transfer_id: seq };
  },

  tally_credits_transfer() {
    throw new Refusal('gone', 'credits are fuel and never move; send an envelope with /api/tally/envelopes/transfer');
  },

  tally_cost({ operators: ids, proof }, { node: { chain, engine } }) {
    const operators = engine.sequence(ids);
    return {
      ...exact({ tokens: costOf(chain.params, operators, proof) }),
      symbol: chain.params.symbol,
      operators: operators.map(({ id }) => id),
      cross_domain: spansDomains(operators),
      proof,
    };
  },

  tally_supply(_, { node }) {
    const { supply } = node.store.head;
    return {
      symbol: node.chain.params.symbol,
      ...exact({
        tokens_minted: supply.mintedZeqali,
        tokens_burned: supply.burnedZeqali,
        tokens_remaining: supply.paidZeqali,
        foundation_pot: supply.potZeqali,
        coins: supply.coinsZeqali,
        free_burned: supply.freeBurnedZeqali,
      }),
    };
  },

  tally_economy: (_, { node }) => ({ ...figuresOf(node.chain.params), ...presentTerms(node.store) }),

  zeq_compute(params, context) {
    const { node, actor, idempotency } = context;
    const task = node.engine.prepare(params);
    const key = context.terms ? { hash: context.keyHash, mayRead: hasScope(context, 'read') } : undefined;
    const reply = compute(node, actor, task, params.proof, idempotency, key).then((computed) =>
      computeReply(node.chain, computed, node.engine.remarksOn(task, computed.work.results)),
    );
    return task.outcome ? reply : new LateWrite(reply);
  },

  zeq_pulse(_, { node }) {
    const nowMs = node.clock.nowMs();
    return { zeqond: zeqondOf(nowMs), phase: phaseOf(nowMs), time_ms: nowMs };
  },

  zeq_operators: (_, { node: { engine } }) => ({ count: engine.operators.length, operators: engine.operators }),
};
