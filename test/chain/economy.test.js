import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { formatAmount, parseAmount } from '../../dist/chain/amount.js';
import { costOf, splitOf } from '../../dist/chain/economy.js';
import { keyOf } from '../../dist/chain/records.js';
import { Refusal } from '../../dist/chain/refusal.js';
import { firstSeqOf, tokenIdOf } from '../../dist/chain/token-id.js';
import { memoryChain, operatorsIn, testGenesis } from '../support/chain.js';
import { seeded } from '../support/random.js';
import { sharedPath, suite } from '../support/suite.js';

const test = suite('the economy');
const CREDIT = 10n ** 18n;
const { chain } = testGenesis();
const split = (cost, paid, ppt, { params } = chain) =>
  Object.values(splitOf(params, parseAmount(cost), parseAmount(paid), ppt)).map(formatAmount);

test(
  'all 400 mints of the vectors match',
  () => {
    const rows = readFileSync(sharedPath('vectors/mint.csv'), 'utf8').trim().split(/\r?\n/).slice(1);
    assert.equal(rows.length, 400);
    for (const row of rows) {
      const [cost, ppt, , paid, , ...wanted] = row.split(',');
      assert.deepEqual(split(cost, paid, Number(ppt)), wanted, row);
    }
  },
  { shared: ['vectors/mint.csv'] },
);

test('cost 25 at precision 0.00018 is worth 46, where floats give 45', () => {
  assert.equal(Math.round(25 * (1 + (1 - 0.00018 / 0.001))), 45);
  assert.deepEqual(split(25, 25, 180_000_000), ['46', '36', '10']);
});

test('cost grows with operators, coupling and proof, up to the cap', () => {
  const table = [
    [['a'], true, '5'],
    [['a'], false, '3'],
    [['a', 'a'], true, '6'],
    [['a', 'b'], true, '8'],
    [['a', 'a', 'b'], false, '8'],
    [Array(15).fill('a'), true, '19'],
    [[...Array(14).fill('a'), 'b'], false, '20'],
  ];
  for (const [domains, proof, cost] of table) {
    assert.equal(formatAmount(costOf(chain.params, operatorsIn(...domains), proof)), cost, domains.join());
  }
});

test('on a fork with a fractional step, value stays within [cost, 2 × cost] and on the step', () => {
  const cost = {
    base: '0.013',
    per_operator: '0.07',
    cross_domain_multiplier: '1.3333',
    proof_fee: '0.15',
    cap: '1.05',
  };
  const { params } = testGenesis({ value_step: '0.05', cost, user_share_percent: '66.67' }).chain;
  // (0.013 + 2 × 0.07) = 0.153 rounds up to 0.2, and the proof adds 0.15.
  assert.equal(formatAmount(costOf(params, operatorsIn('a'), true)), '0.35');
  const random = seeded('fork');
  for (let round = 0; round < 500; round++) {
    const domains = Array.from({ length: 1 + random.int(15) }, () => random.pick(['a', 'b']));
    const price = costOf(params, operatorsIn(...domains), random.chance(0.5));
    const { valueZeqali, userShareZeqali } = splitOf(
      params,
      price,
      price / BigInt(1 + random.int(3)),
      random.int(1e9 + 1),
    );
    assert.ok(valueZeqali >= price && valueZeqali <= 2n * price);
    assert.equal((valueZeqali % (CREDIT / 20n)) + (userShareZeqali % (CREDIT / 20n)), 0n);
  }
});

test('a refund gives back what no claim has made up', () => {
  for (const [welcome, after] of [
    [1287, 1287n],
    [780, 780n],
    [777, 777n],
    [100, 777n],
  ]) {
    const ledger = memoryChain({ welcome_credits: welcome });
    const zid = ledger.open(1);
    const charge = ledger.charge(zid);
    ledger.apply('claim', { zid });
    ledger.refund(charge);
    assert.equal(ledger.account(zid).freeZeqali, after * CREDIT);
    assert.throws(() => ledger.refund(charge), /no open charge/);
    assert.equal(ledger.attempt('mint', ledger.mintOp(charge)).code, 'conflict');
  }
});

test('amounts are read exactly or refused', () => {
  assert.equal(parseAmount('777.000000000000000001'), 777n * CREDIT + 1n);
  assert.equal(formatAmount(777n * CREDIT + 1n), '777.000000000000000001');
  assert.equal(parseAmount('1.50'), (3n * CREDIT) / 2n);
  assert.equal(parseAmount(12), 12n * CREDIT);
  const bad = [
    '1e21',
    '',
    '0x10',
    '-0',
    -0,
    -1,
    '0.0000000000000000001',
    2 ** 53,
    0.1,
    ' 1',
    '1.',
    '.5',
    '01',
    '١',
    null,
    '1'.repeat(17),
  ];
  for (const value of bad) assert.ok(parseAmount(value) instanceof Refusal, String(value));
});

test('mints that are alike in everything, in one Zeqond, get different ids', () => {
  const ledger = memoryChain();
  const zid = ledger.open(1);
  const ids = [ledger.compute(zid), ledger.compute(zid)].map(({ effects }) => effects.tokenId);
  const stem = `ZT-zeq-${Math.floor(ledger.timeMs / 777)}-`;
  for (const id of ids) assert.match(id, new RegExp(`^${stem}[0-9a-f]{8}$`));
  assert.notEqual(ids[0], ids[1]);
  assert.deepEqual(
    ids.map((id) => ledger.get(keyOf.coin(id)).mintSeq),
    [2, 4],
  );
});

test('300,000 ids in one Zeqond, where random digits would collide ten times, all differ', () => {
  const ids = Array.from({ length: 300_000 }, (_, seq) => tokenIdOf(chain, 2 ** 32 - 1000 + seq, 0));
  assert.equal(new Set(ids).size, ids.length);
  assert.deepEqual(
    [ids[0], ids[1007]].map((id) => firstSeqOf(chain, id)),
    [2 ** 32 - 1000, 7],
  );
});

test.run();
