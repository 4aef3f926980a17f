import assert from 'node:assert/strict';
import { METHODS } from '../../dist/rpc/contract/methods.js';
import { runProgram } from '../support/command.js';
import { assertRefused, FORCE, testNode } from '../support/node.js';
import { suite } from '../support/suite.js';

const test = suite('bad input');
const COMPUTE = '/api/zeq/compute';

test.before(async (context) => {
  context.api = await testNode();
  context.ann = await context.api.signup();
});

test('to a compute is refused by name, and nothing is charged', async ({ api, ann }) => {
  const { size } = await api.read('/api/chain/status');
  const table = [
    [{}, /^operators: is missing/],
    [{ operators: ['NM19'] }, /^inputs: is missing/],
    [{ ...FORCE, inputs: [] }, /^inputs: must be an object/],
    [{ ...FORCE, operators: 'NM19' }, /^operators: must be a list/],
    [{ ...FORCE, operators: ['KO42'] }, /^operators/],
    [{ ...FORCE, operators: Array(17).fill('NM19') }, /^operators/],
    [{ ...FORCE, operators: ['NM99'] }, /NM99/],
    [{ ...FORCE, proof: 'false' }, /^proof: must be true or false/],
    [{ ...FORCE, prof: false }, /^prof: is not a known field/],
    [{ ...FORCE, precision: 1 }, /^precision/],
    [{ ...FORCE, inputs: { mass: -1, acceleration: 1 } }, /mass/],
    [{ ...FORCE, inputs: { ...FORCE.inputs, extra: 1 } }, /extra/],
    ['{"operators":["NM19"],"inputs":{"mass":1e999,"a":1}}', /mass/],
    ['{"operators":["NM19"],"inputs":{"mass":1,"a":1,"__proto__":1}}', /__proto__/],
    ['{"operators":', /^body: is not JSON/],
    ['[]', /^body: must be a JSON object/],
    ['7', /^body: must be a JSON object/],
    [`{"operators":["NM19"],"inputs":{"a":1,"mass":${'['.repeat(50_000)}${']'.repeat(50_000)}}}`, /inputs/],
  ];
  for (const [body, message] of table) {
    assertRefused(await api.post(COMPUTE, ann.key, body), 400, 'bad_input', message);
    assertRefused(await api.post(COMPUTE, ann.key, body, { 'idempotency-key': 'k' }), 400, 'bad_input');
  }
  assertRefused(await api.post(COMPUTE, ann.key, ' '.repeat(256 * 1024 + 1)), 413, 'too_large', /262144 bytes/);
  assert.equal((await api.read('/api/chain/status')).size, size);
});

test('an amount is exact or refused', async ({ api }) => {
  const bob = await api.signup();
  const grant = (amount) =>
    api.post('/api/admin/credits', api.operatorKey, `{"zid":"${bob.zid}","amount":${amount},"reference":"r"}`);
  for (const amount of [
    '"1e21"',
    '""',
    '"0x10"',
    '"-0"',
    '-0',
    '0',
    '"0.0000000000000000001"',
    '9007199254740993',
    '1e21',
    '0.5',
    'null',
    '[1]',
  ]) {
    assertRefused(await grant(amount), 400, 'bad_input', /^amount: /);
  }
  assert.equal((await grant('777.000000000000000001')).body.paid_credits_zeqali, '777000000000000000001');
});

test('in a URL is refused by name', async ({ api }) => {
  const table = [
    ...['0', '-1', '1001', '1.5', 'NaN', '1e2'].map((limit) => [`/api/chain/blocks?limit=${limit}`, /^limit: /]),
    ['/api/chain/blocks?limit=1&limit=2', /"limit": is given twice/],
    ['/api/chain/transitions?typ=mint', /^typ: is not a known field/],
    ['/api/chain/transitions?type=drip', /^type: must be one of/],
    ['/api/chain/transitions?zid=ZEQ1', /^zid: must be a ZID/],
    [`/api/chain/envelopes/${'a'.repeat(300)}`, /^token_id: /],
    ['/api/chain/proof/0?size=999', /^size: /],
    ['/api/chain/consistency?from=2&to=1', /^from: /],
    ['/api/chain/events?after=x', /^after: /],
    ['/api/tally/cost?operators=NM19&proof=maybe', /^proof: /],
    ['/api/chain/blocks/%ff', /^request: /],
  ];
  for (const [path, message] of table) assertRefused(await api.get(path), 400, 'bad_input', message);
  assertRefused(await api.get('/api/nothing'), 404, 'not_found');
});

test('to any param of any method gives no 500', async ({ api, ann }) => {
  const junk = [null, true, -1, 1.5, 2 ** 53, '', '\ud800', 'x'.repeat(5000), [], [[]], {}, { toString: 1 }];
  const good = {
    zid: ann.zid,
    ...FORCE,
    amount: 1,
    credits: 1,
    reference: 'r',
    tier: 'starter',
    to: ann.zid,
    seq: 0,
    from: 0,
  };
  for (const [
    method,
    {
      params: { shape },
      access,
    },
  ] of METHODS) {
    const base = Object.fromEntries(Object.entries(good).filter(([name]) => name in shape));
    const calls = [...Object.keys(shape), 'claim', 'format'].flatMap((name) =>
      junk.map((value) => ({ jsonrpc: '2.0', id: 1, method, params: { ...base, [name]: value } })),
    );
    const { body } = await api.post('/rpc', access === 'operator' ? api.operatorKey : ann.key, calls);
    for (const [index, { error }] of body.entries()) assert.notEqual(error?.code, -32603, JSON.stringify(calls[index]));
  }
});

test(
  'is not what either form of curl sends',
  async ({ api }) => {
    const { key } = await api.signup();
    const curl = async (...args) =>
      JSON.parse(
        (await runProgram('curl', ['-s', '--noproxy', '*', '-H', `authorization: bearer ${key}`, ...args])).out,
      );
    assert.equal((await curl('-d', JSON.stringify(FORCE), api.url + COMPUTE)).unit, 'N');
    assert.equal(
      (await curl('-X', 'POST', '-H', 'content-type: application/json', `${api.url}/api/tally/credits/claim`)).claimed,
      0,
    );
  },
  { programs: ['curl'] },
);

test.run();
