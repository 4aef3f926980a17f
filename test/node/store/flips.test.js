// Single flipped bits in what a node keeps on disk.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { encodeBlock } from '../../../dist/chain/block.js';
import { keyOf } from '../../../dist/chain/records.js';
import { rebuildDirectory, verifyDirectory } from '../../../dist/node/audit/directory.js';
import { openStore } from '../../../dist/node/audit/open-store.js';
import { dataDir, readSigner } from '../../../dist/node/directory/data-dir.js';
import { withChecksum } from '../../../dist/node/store/checksum.js';
import { openDatabase } from '../../../dist/node/store/database.js';
import { scrub } from '../../../dist/node/store/scrub.js';
import { Store } from '../../../dist/node/store/store.js';
import { versionOf } from '../../../dist/node/store/version.js';
import { Sequencer } from '../../../dist/node/writer/sequencer.js';
import { HANDLERS } from '../../../dist/rpc/handlers/handlers.js';
import { sha256 } from '../../support/chain.js';
import { apply, billIn, chargeIn, issueKeyIn, mintIn, refundIn } from '../../support/jobs.js';
import { assertRefused, CREDIT, FORCE, fakeClock, tempDir, testNode, until } from '../../support/node.js';
import { seeded } from '../../support/random.js';
import { defer, suite } from '../../support/suite.js';

const test = suite('flipped bits');
/** The long form: FLIPS=100000 node test/node/store/flips.test.js */
const FLIPS = Number(process.env.FLIPS ?? 1000);
const REQUEST = { keyHash: sha256('key').slice(0, 32), requestHash: sha256('request').slice(0, 32) };
const clock = fakeClock();

/** A stopped node with a record of every kind, and with `jobs` and `reads` that need them all. */
let sound;

test.before(async () => {
  const api = await testNode({ clock, figures: { welcome_credits: 0 } });
  const run = (job) => api.node.writer.sequencer.run(job);
  const ann = await api.signup(10 ** 6);
  const bob = await api.signup();
  const cy = await api.signup();
  await api.write('/api/admin/plan', api.operatorKey, { zid: bob.zid, tier: 'starter' });
  await api.compute(bob);
  clock.pass(31 * 86_400_000);
  await api.write('/api/admin/settle', api.operatorKey, { zid: bob.zid, month: '2030-03', invoice: 'invoice' });
  await api.compute(bob);
  await api.grant(cy.zid, 5, 'taken back');
  const { token_id } = (await api.compute(cy)).zeq_envelope;
  await api.write('/api/tally/envelopes/transfer', cy.key, { token_id, to: ann.zid });
  await api.write('/api/admin/reverse', api.operatorKey, { zid: cy.zid, reference: 'taken back' });
  await run((p) => apply(p, 'cap', { zid: null, capZeqali: 100n * CREDIT }));
  const price = { service: 'OCR', baseZeqali: CREDIT, rates: [], maxZeqali: 9n * CREDIT };
  const signIn = (p) =>
    apply(p, 'login', { zid: ann.zid, login: sha256('ann'), email: sha256('@'), session: sha256('1') });
  const fillPot = (p) => apply(p, 'pot', { reference: 'pot', creditsZeqali: CREDIT });
  await run((p) => [apply(p, 'offer', { ...price, meterSets: [] }), signIn(p), fillPot(p)]);
  await api.write('/api/admin/terms', api.operatorKey, { daily_credits: 9 });
  const key = await run((p) => issueKeyIn(p, ann.zid, 'ci', { limitZeqali: 99n * CREDIT, per: 'total' }));
  const holdIn = (p) => apply(p, 'hold', { zid: ann.zid, service: 'OCR', key });
  await run((p) => billIn(p, holdIn(p), []));
  const [hold, charge, late] = await run((p) => [
    holdIn(p),
    chargeIn(p, bob.zid),
    chargeIn(p, ann.zid, { request: REQUEST }),
  ]);
  await run((p) => mintIn(p, late));
  // Enough for a stored segment of usage, in pairs that need no signature.
  await Promise.all(Array.from({ length: 2040 }, () => run((p) => refundIn(p, chargeIn(p, ann.zid)))));
  await api.stop();

  const jobs = [
    (p) => mintIn(p, charge),
    (p) => billIn(p, hold, []),
    holdIn,
    signIn,
    fillPot,
    (p) => apply(p, 'price', price),
    (p) => mintIn(p, chargeIn(p, bob.zid)),
    (p) => mintIn(p, chargeIn(p, ann.zid, { key })),
    (p) => chargeIn(p, ann.zid, { request: REQUEST }),
    (p) => issueKeyIn(p, bob.zid, 'new'),
    (p) => apply(p, 'claim', { zid: cy.zid }),
    (p) => apply(p, 'transfer', { zid: ann.zid, to: bob.zid, tokenId: token_id, signature: null }),
    (p) =>
      apply(p, 'purchase', {
        zid: cy.zid,
        kind: 'grant',
        reference: 'taken back',
        creditsZeqali: 1n,
        cents: 0,
        declined: null,
      }),
  ];
  const reads = [
    ...[ann, bob, cy].map(({ zid }) => ['tally_credits', { zid }]),
    ['tally_envelopes', { zid: ann.zid, limit: 5 }],
    ['tally_history', { zid: cy.zid, limit: 5 }],
    ['billing_overage', { zid: bob.zid, limit: 5 }],
    ['tally_supply', {}],
    ['admin_debts', { limit: 5 }],
    ['admin_usage', { by: 'account' }],
  ];
  sound = { node: api.node, data: api.data, ann, jobs, reads, signer: readSigner(join(api.data, 'writer.key')) };
});

function copyOfSound() {
  const data = tempDir();
  cpSync(sound.data, data, { recursive: true });
  return data;
}

async function databaseIn(data) {
  const db = await openDatabase(join(data, 'chain'), false);
  defer(() => db.close());
  return db;
}

function flipped(bytes, bit) {
  const copy = Buffer.from(bytes);
  copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
}

/** Rows by the first letter of their key. The two notices for older programs are never read. */
async function kindsIn(db) {
  const kinds = new Map();
  for (const row of await db.iterator().all()) kinds.set(row[0][0], [...(kinds.get(row[0][0]) ?? []), row]);
  return [...kinds].filter(([letter]) => !'GI'.includes(letter));
}

/** What a store answers and signs, with nothing cached and with no walk at its opening. Nothing is written. */
async function behaviourOf(db) {
  versionOf(db);
  const store = await Store.open(db, Store.chainIn(db), 8);
  const blocks = [];
  const append = async (sealed) => {
    blocks.push(...sealed.map(({ block }) => Buffer.from(encodeBlock(block)).toString('hex')));
    throw new Error('the block is only looked at');
  };
  const sequencer = new Sequencer({ store, clock, signerFor: () => sound.signer, append, onFailure() {} });
  await Promise.allSettled(sound.jobs.map((job) => sequencer.run(job)));
  const context = { node: { ...sound.node, store }, actor: 'operator' };
  const replies = await Promise.allSettled(sound.reads.map(async ([name, params]) => HANDLERS[name](params, context)));
  return { blocks, replies, failure: store.failure };
}

test(`${FLIPS} flips in values of every kind never change a signed block or a reply`, async () => {
  const random = seeded('flips');
  const db = await databaseIn(copyOfSound());
  const right = await behaviourOf(db);
  assert.equal(right.blocks.length, 1);
  assert.deepEqual(
    right.replies.filter(({ reason }) => reason),
    [],
  );
  const kinds = await kindsIn(db);
  const noticed = new Set();
  for (let flip = 0; flip < FLIPS; flip++) {
    const [letter, rows] = kinds[flip % kinds.length];
    const [key, value] = random.pick(rows);
    const bit = random.int(8 * value.length);
    const what = `bit ${bit} of ${key}`;
    await db.put(key, flipped(value, bit));
    const { blocks, replies, failure } = await behaviourOf(db).catch((error) => {
      assert.match(error.message, /does not match its checksum/, what);
      return { blocks: [], replies: [], failure: error };
    });
    if (failure) noticed.add(letter);
    if (blocks.length > 0 || !failure) assert.deepEqual(blocks, right.blocks, what);
    for (const [index, reply] of replies.entries()) {
      if (reply.reason) assert.match(reply.reason.message, /does not match its checksum/, what);
      else assert.deepEqual(reply, right.replies[index], what);
    }
    await db.put(key, value);
  }
  assert.deepEqual(
    Object.keys(keyOf).filter((table) => !noticed.has(keyOf[table].prefix)),
    [],
  );
});

test('a flip in a key or a value of any kind keeps a store from opening', async () => {
  const random = seeded('keys');
  const db = await databaseIn(copyOfSound());
  const asBytes = { keyEncoding: 'buffer' };
  for (const [, rows] of await kindsIn(db)) {
    const [key, value] = random.pick(rows);
    const wrongKey = flipped(Buffer.from(key), random.int(8 * key.length));
    const displaced = await db.get(wrongKey, asBytes);
    await db.batch().del(key).put(wrongKey, value, asBytes).write();
    // A key that becomes one of the two notices leaves only a gap, which is found when it is read.
    if (!/^[GI]$/.test(wrongKey)) await assert.rejects(scrub(db), /does not match its checksum/, key);
    await (displaced ? db.put(wrongKey, displaced, asBytes) : db.del(wrongKey, asBytes));
    await db.put(key, flipped(value, random.int(8 * value.length)));
    await assert.rejects(scrub(db), /does not match its checksum/, key);
    await db.put(key, value);
  }
  await scrub(db);
});

test('a node stops writing at a corrupt read, names the remedy, and writes again after a rebuild', async () => {
  const { ann } = sound;
  const logs = [];
  const api = await testNode({ clock, data: copyOfSound(), log: pino({}, { write: (line) => logs.push(line) }) });
  const { db, head } = api.node.store;
  const key = keyOf.apiKey(sha256(ann.key));
  await db.put(key, flipped(db.getSync(key), 20));
  assertRefused(await api.post('/api/zeq/compute', ann.key, FORCE), 503, 'unavailable', /damaged.*`zeq rebuild`/);
  assertRefused(await api.post('/api/auth/register'), 503, 'unavailable', /damaged.*`zeq rebuild`/);
  const { status, body } = await api.get('/readyz');
  assert.equal(status, 503);
  assert.ok(!body.message.includes(key.slice(1)) && logs.some((line) => line.includes(key.slice(1))));
  assert.equal(api.node.store.head, head);
  await api.stop();

  const dir = dataDir(api.data);
  await assert.rejects(openStore(dir), /apiKey record .* does not match its checksum.*`zeq rebuild`/);
  await rebuildDirectory(dir, {});
  await (await testNode({ clock, data: api.data })).compute(ann);
});

test('the walk through a large store goes on after it has opened', async () => {
  const db = await databaseIn(copyOfSound());
  const large = Buffer.alloc(300_000);
  for (let index = 100; index < 142; index++) await db.put(`a${index}`, withChecksum(`a${index}`, large));
  await db.put('a999', withChecksum('a998', large));
  let found;
  await scrub(db, (corruption) => (found = corruption));
  assert.match((await until(() => found, 'the walk')).message, /account record "999"/);
});

test("a flip in one of the directory's small files never leads to a block that fails", async () => {
  const first = await testNode();
  const ann = await first.signup();
  await first.stop();
  const random = seeded('files');
  for (const name of ['genesis.json', 'writer.key', 'signed-height']) {
    const path = join(first.data, name);
    for (let flip = 0; flip < 4; flip++) {
      const bytes = readFileSync(path);
      writeFileSync(path, flipped(bytes, random.int(8 * bytes.length)));
      const api = await testNode({ data: first.data }).catch((error) => assert.ok(error.message.includes(name), error));
      const reply = await api?.post('/api/zeq/compute', ann.key, FORCE);
      if (reply && reply.status !== 200)
        assertRefused(reply, 503, 'unavailable', /no current writer key|has signed height/);
      await api?.stop();
      writeFileSync(path, bytes);
    }
  }
  await verifyDirectory(dataDir(first.data), tempDir(), {});
});

test.run();
