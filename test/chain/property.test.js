import assert from 'node:assert/strict';
import { encodeBlock } from '../../dist/chain/block.js';
import { Refusal } from '../../dist/chain/refusal.js';
import { memoryChain, operatorsIn, replayAll, sha256, zidOf } from '../support/chain.js';
import { balancesOf, model, newState, supplyOf } from '../support/model.js';
import { seeded } from '../support/random.js';
import { suite } from '../support/suite.js';

const test = suite('random ops against the model');
const CREDIT = 10n ** 18n;
const [WELCOME, DAILY] = [40, 25];
const whole = (zeqali) => Number(zeqali) / 1e18;

/** Each move gives the model's outcome and the chain's, or nothing when it has nothing to act on. */
function movesOf(random, ledger, state) {
  const [charges, tokenIds] = [new Map(), []];
  const anyZid = () => random.pick(Object.keys(state.accounts));
  const anyCharge = () => random.pick(Object.keys(state.charges).map(Number));
  const withCharge = (move) => () => {
    const id = anyCharge();
    return id === undefined ? undefined : move(id, charges.get(id));
  };
  const charge = () => {
    const [zid, proof] = [anyZid(), random.chance(0.7)];
    const domains = Array.from({ length: random.pick([1, 1, 2, 3, 15]) }, () => random.pick(['a', 'a', 'b']));
    const pair = [
      model.charge(state, zid, domains, proof),
      ledger.attempt('charge', { zid, operators: operatorsIn(...domains), proof }),
    ];
    charges.set(pair[0].id, pair[1]);
    return pair;
  };
  const mint = withCharge((id, held) => {
    const ppt = random.pick([0, 5e8, 1e9, 1e9 + 1, random.int(1e9)]);
    const pair = [model.mint(state, id, ppt), ledger.attempt('mint', ledger.mintOp(held, ppt))];
    if (!pair[0].error) tokenIds.push(pair[1].effects.tokenId);
    return pair;
  });
  return [
    ...Array(4).fill(charge),
    ...Array(3).fill(mint),
    withCharge((id, held) => [model.refund(state, id), ledger.refund(held)]),
    () => {
      const zid = zidOf(random.int(5));
      return [model.open(state, zid), ledger.attempt('open', { zid, keyHash: sha256(zid), ownerKey: null })];
    },
    (zid = anyZid()) => [model.claim(state, zid), ledger.attempt('claim', { zid })],
    (index = random.int(tokenIds.length), to = anyZid()) => {
      if (tokenIds.length === 0) return undefined;
      const zid = random.chance(0.8) ? state.coins[index].owner : anyZid();
      return [
        model.transfer(state, zid, index, to),
        ledger.attempt('transfer', { zid, tokenId: tokenIds[index], to, signature: null }),
      ];
    },
    (zid = anyZid(), reference = `r${random.int(60)}`, credits = 1 + random.int(90)) => {
      const kind = random.pick(['grant', 'subscription', 'swap']);
      const op = {
        zid,
        kind,
        reference,
        creditsZeqali: BigInt(credits) * CREDIT,
        cents: kind === 'grant' ? 0 : credits,
        declined: null,
      };
      return [model.purchase(state, zid, reference, credits, kind), ledger.attempt('purchase', op)];
    },
    (reference = random.pick(Object.keys(state.payments))) => {
      if (!reference || random.chance(0.5)) return undefined;
      const op = { zid: state.payments[reference].zid, reference, cause: 'refund', reversedCents: null };
      return [model.reverse(state, reference), ledger.attempt('reverse', op)];
    },
    (zid = anyZid(), untilMs = state.timeMs + random.int(20 * 86_400_000)) => [
      model.plan(state, zid, untilMs),
      ledger.attempt('plan', { zid, tier: 'starter', untilMs, customer: null, subscription: null }),
    ],
    (zid = anyZid(), month = random.pick(Object.keys(state.accounts[zid].months))) =>
      month && [model.settle(state, zid, month), ledger.attempt('settle', { zid, month, invoice: 'in' })],
  ];
}

function compare(ledger, state) {
  for (const zid of Object.keys(state.accounts)) {
    const account = ledger.account(zid);
    const [free, paid, overage, debt, coins] = ['free', 'paid', 'overage', 'debt', 'coins'].map((name) =>
      whole(account[`${name}Zeqali`]),
    );
    assert.deepEqual({ free, paid, overage, debt, coins, envelopes: account.envelopes }, balancesOf(state, zid));
  }
}

function checkSupply({ supply }, state) {
  const [minted, burned, paid, pot, coins] = ['minted', 'burned', 'paid', 'pot', 'coins'].map((name) =>
    whole(supply[`${name}Zeqali`]),
  );
  assert.deepEqual({ minted, burned, paid, pot, coins }, supplyOf(state));
  assert.equal(minted - burned, paid + pot + coins);
}

function run(seed, applied) {
  const random = seeded(seed);
  const ledger = memoryChain({ welcome_credits: WELCOME, daily_credits: DAILY });
  const state = newState({ welcome: WELCOME, daily: DAILY });
  model.open(state, ledger.open(0));
  const moves = movesOf(random, ledger, state);
  let last;
  for (let step = 0; step < 400; step++) {
    ledger.timeMs += random.chance(0.1) ? random.int(5 * 86_400_000) : random.int(1000);
    state.timeMs = ledger.timeMs;
    const [expected, outcome] = random.pick(moves)() ?? [];
    const code = outcome instanceof Refusal ? outcome.code : undefined;
    assert.equal(
      expected?.error === 'any' && code ? 'any' : code,
      expected?.error,
      `step ${step}: ${outcome?.message}`,
    );
    if (outcome?.type) applied.add(outcome.type);
    compare(ledger, state);
    if (ledger.draft.leaves.length > 0 && random.chance(0.15)) {
      last = ledger.seal();
      checkSupply(last.head, state);
    }
  }
  const { head, records } = replayAll(ledger.genesis, ledger.blocks);
  assert.deepEqual(head, last.head);
  assert.deepEqual(encodeBlock(last.block), ledger.blocks.at(-1));
  for (const [key, record] of records) assert.deepEqual(record, ledger.load(key));
}

test('balances and supply agree after every op and block, and replay gives the same bytes', () => {
  const applied = new Set();
  for (let seed = 0; seed < 30; seed++) {
    try {
      run(seed, applied);
    } catch (error) {
      throw new Error(`seed ${seed}: ${error.stack}`);
    }
  }
  assert.equal([...applied].sort().join(), 'charge,claim,mint,open,plan,purchase,refund,reverse,settle,transfer');
});

test.run();
