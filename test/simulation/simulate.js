// One seeded life of a node: its real handlers, sequencer and store on LevelDB, with the disk, the clock and the
// workers' timing in the simulation's hands. Every answer must be the model's, and must be on disk when it is given.

import assert from 'node:assert/strict';
import { setImmediate as tick } from 'node:timers/promises';
import { decodeBlock } from '../../dist/chain/block.js';
import { decodeTransition } from '../../dist/chain/transition.js';
import { refused } from '../../dist/node/answer.js';
import { storedChain } from '../../dist/node/audit/stored-chain.js';
import { createFreeWrites } from '../../dist/node/economy/free-writes.js';
import { idempotencyOf } from '../../dist/node/economy/idempotency.js';
import { Store } from '../../dist/node/store/store.js';
import { endInterruptedWork } from '../../dist/node/writer/recovery.js';
import { Sequencer } from '../../dist/node/writer/sequencer.js';
import { Door } from '../../dist/rpc/access/door.js';
import { createDispatch } from '../../dist/rpc/dispatch/dispatch.js';
import { ReplyMemory } from '../../dist/rpc/dispatch/reply-memory.js';
import { replayAll, sha256, testGenesis, WRITER_KEY, zidOf } from '../support/chain.js';
import { balancesOf, model, newState, supplyOf } from '../support/model.js';
import { seeded } from '../support/random.js';
import { newOffer, price, secretOf, upgrade } from './direct.js';
import { faultyDisk } from './disk.js';
import { close, plan, randomRequest } from './requests.js';

const DAY_MS = 86_400_000;
const ZIDS = [1, 2, 3].map(zidOf);
const OPENING = { [ZIDS[0]]: 90, [ZIDS[1]]: 30, [ZIDS[2]]: 3 };
const { keys } = testGenesis().file;
const GENESIS = testGenesis({
  welcome_credits: 20,
  daily_credits: 12,
  keys: { ...keys, operator_key_hash: sha256(secretOf()) },
  allocations: ZIDS.map((zid) => ({ zid, credits: OPENING[zid], api_key_hash: sha256(secretOf(zid)) })),
});

/** On format 3 each month of an account starts with a balance, and every balance counts the rows before it. */
function checkBalances(transitions) {
  const upgraded = transitions.find(({ type, op }) => type === 'upgrade' && op.format === 3)?.seq ?? Infinity;
  const monthOf = (transition) => transition && new Date(transition.timeMs).toISOString().slice(0, 7);
  for (const zid of ZIDS) {
    const rows = transitions.filter(({ op }) => op.zid === zid || op.to === zid);
    for (const [index, row] of rows.entries()) {
      if (row.seq > upgraded && monthOf(row) !== monthOf(rows[index - 1])) assert.equal(row.type, 'balance');
      if (row.type === 'balance') assert.equal(row.effects.rows, index);
    }
  }
}

export async function simulate(seed, db, realEngine, tally) {
  const random = seeded(seed);
  const time = { wallMs: Date.parse('2030-03-31T06:00:00Z'), monotonicMs: 0, jumpMs: 0 };
  const clock = { nowMs: () => time.wallMs + time.jumpMs, monotonicMs: () => time.monotonicMs };
  // `outcomes` holds each request that wrote, by its idempotency key; `version` counts the writes.
  let state = { ...newState({ welcome: 20, daily: 12 }), format: 1, outcomes: {}, version: 0 };
  for (const zid of ZIDS) {
    model.open(state, zid, 0);
    state.accounts[zid].paid = OPENING[zid];
    state.issued += OPENING[zid];
  }
  let durable = structuredClone(state);
  let life;
  const requests = [];
  const failures = [];
  const seen = { minted: [], holds: [], keys: [], payments: [] };

  function modelWrite(key, change) {
    const before = state.timeMs;
    if (time.jumpMs === 0) state.timeMs = Math.max(before, time.wallMs);
    const outcome = change();
    const hasWritten = !outcome.error || outcome.error === 'compute_failed';
    if (hasWritten) state.outcomes[key] = { outcome, hasWritten, version: ++state.version };
    else state.timeMs = before;
    return { outcome, hasWritten, version: state.version };
  }

  function check(request, predicted, { status, body }) {
    const reply = JSON.parse(body);
    if (status === 503) return assert.ok(!predicted || life.hasFailed || time.hasJumped, body);
    const { version, outcome } = predicted.outcome.running === undefined ? predicted : state.outcomes[request.key];
    const { coin, hold, ...expected } = outcome;
    const { ok, seq, tokenId = reply.zeq_envelope?.token_id, ...direct } = reply;
    const error = request.anyError ? 'any' : reply.error;
    assert.deepEqual(
      ok ? (request.read?.(reply) ?? direct) : { error },
      expected,
      `${request.method ?? request.type}: ${body}`,
    );
    assert.ok(version <= durable.version, `${request.method} was answered before it was on disk`);
    // A grant's reply also says whether it is a repeat, and whether it has been reversed since.
    const lasting = JSON.stringify({ ...reply, repeat: undefined, reversed: undefined });
    if (predicted.hasWritten) request.answer ??= lasting;
    assert.equal(lasting, request.answer ?? lasting, 'a repeat has the first answer');
    if (coin !== undefined) seen.minted.push({ coin, tokenId });
    if (ok && !request.isAnswered) request.remember?.(outcome, reply);
    request.isAnswered = true;
    tally.answers++;
    if (!ok) tally.refusals[reply.error] = (tally.refusals[reply.error] ?? 0) + 1;
  }

  async function answerTo({ zid, method, params, run, key }) {
    const calls = [{ method, params: { ...params, idempotency_key: key } }];
    if (!run) return (await life.dispatch({ apiKey: secretOf(zid), calls }, ''))[0];
    return run(life.node, idempotencyOf(GENESIS.chain, 'operator', key, {})).then(
      (outcome) => ({ status: 200, body: JSON.stringify({ ok: true, ...outcome }) }),
      refused,
    );
  }

  function sendNew(request) {
    requests.push({ ...request, key: `key ${requests.length}` });
    send(requests.at(-1));
  }

  function send(request) {
    // A second attempt is charged only after a read of the store, at a moment that the model cannot predict.
    if (state.outcomes[request.key]?.outcome.isInterrupted) return;
    const sentIn = life;
    const isOpen = !life.hasFailed && time.jumpMs === 0;
    const predicted = isOpen && (state.outcomes[request.key] ?? modelWrite(request.key, () => request.predict(state)));
    life.sending = request.key;
    life.open++;
    answerTo(request)
      .then((answer) => sentIn === life && check(request, predicted, answer))
      .catch((error) => failures.push(error))
      .finally(() => sentIn.open--);
  }

  async function catchUp() {
    for (let round = 0; round < 3; round++) await tick();
    if (failures.length > 0) throw failures[0];
  }

  async function endWrite(fate) {
    const { disk } = life;
    const write = disk.waiting;
    if (!write) return;
    if (fate.persists) {
      await disk.persist();
      durable = write.holds;
    }
    disk.waiting = undefined;
    life.hasFailed ||= fate.reports === 'error';
    if (fate.reports === 'success') write.resolve();
    if (fate.reports === 'error') write.reject(new Error('injected'));
    await catchUp();
  }

  const randomFate = (reports) => ({ persists: reports === 'success' || random.chance(0.5), reports });

  /** Starts the node, and may crash it again while it refunds. */
  async function boot() {
    state = structuredClone(durable);
    time.jumpMs = 0;
    const disk = faultyDisk(db, () => structuredClone(state));
    // So small a filter also lets new keys through, as that of a long chain does.
    const store = await Store.open(disk.db, GENESIS.chain, 8);
    const sequencer = new Sequencer({ store, clock, signerFor: () => WRITER_KEY, onFailure() {} });
    const solves = [];
    const engine = {
      remarksOn: realEngine.remarksOn,
      prepare(params) {
        const task = realEngine.prepare(params);
        return params.domain === 'slow' ? { ...task, outcome: undefined, held: task.outcome } : task;
      },
      reserve(_, key = life.sending) {
        return { release() {}, solve: (task) => new Promise((resolve) => solves.push({ key, task, resolve })) };
      },
    };
    const log = { error: ({ err }) => failures.push(err) };
    const node = {
      chain: GENESIS.chain,
      store,
      engine,
      clock,
      log,
      running: new Map(),
      freeWrites: createFreeWrites(undefined, clock),
      writer: { sequencer, isActive: true },
    };
    life = {
      node,
      disk,
      solves,
      open: 0,
      hasFailed: false,
      dispatch: createDispatch(node, new Door(node), new ReplyMemory(1000)).dispatch,
    };

    for (const [key, { outcome }] of Object.entries(state.outcomes)) {
      if (outcome.running === undefined) continue;
      modelWrite(key, () => ({ ...close(state, outcome.running, Infinity), isInterrupted: true }));
    }
    for (const [hold, { runner }] of Object.entries(state.holds))
      if (runner === '') modelWrite(`release of ${hold}`, () => model.release(state, hold));
    let isRecovered = false;
    endInterruptedWork(store, sequencer).then(() => {
      isRecovered = true;
    });
    while (!isRecovered && !disk.waiting) await tick();
    if (disk.waiting && random.chance(0.2)) return crash();
    await endWrite(randomFate('success'));
  }

  async function crash() {
    tally.crashes++;
    await endWrite(randomFate('nothing'));
    const { disk } = life;
    life = undefined;
    await disk.cutPower();
    await boot();
  }

  async function endSolve(fails) {
    const [{ key, task, resolve } = {}] = life.solves.splice(random.int(life.solves.length), 1);
    if (!key) return;
    const { running, ppt } = state.outcomes[key].outcome;
    if (!life.hasFailed) modelWrite(key, () => close(state, running, fails ? Infinity : ppt));
    resolve(fails ? { ok: false, reason: 'timeout', message: 'out of time' } : task.held);
    await catchUp();
  }

  function moveClock() {
    const kind = random.pick(['pass', 'pass', 'back', 'jump']);
    const stepMs = random.int(DAY_MS);
    time.wallMs += kind === 'back' ? -stepMs : stepMs;
    time.monotonicMs += kind === 'back' ? 0 : stepMs;
    time.jumpMs = kind === 'jump' ? 365 * DAY_MS : 0;
    time.hasJumped ||= kind === 'jump';
  }

  async function step() {
    const roll = random.next();
    if (roll < 0.4) {
      sendNew(randomRequest(random, state, seen, requests.length));
    } else if (roll < 0.52) {
      if (requests.length > 0) send(random.pick(requests.slice(-8)));
    } else if (roll < 0.6) await catchUp();
    else if (roll < 0.8) await endWrite(randomFate('success'));
    else if (roll < 0.87) await endSolve(random.chance(0.3));
    else if (roll < 0.93) moveClock();
    else if (roll < 0.96) {
      tally.failedWrites += Number(life.disk.waiting !== undefined);
      await endWrite(randomFate('error'));
    } else await crash();
    if (life.hasFailed && random.chance(0.3)) await crash();
  }

  await db.clear();
  await Store.create(db, GENESIS);
  await boot();
  // The other chains are upgraded by chance, in the middle of everything else.
  if (random.chance(0.8)) {
    const selling = random.chance(0.7) ? [upgrade(3), newOffer(random)] : [price(random)];
    for (const request of [upgrade(2), ...selling, plan(random, ZIDS[2])]) sendNew(request);
  }
  for (let count = 0; count < 150; count++) await step();

  // Clients retry until each has its answer. Then a last crash must lose nothing.
  if (life.hasFailed) await crash();
  time.jumpMs = 0;
  for (const request of requests) if (!request.isAnswered) send(request);
  while (life.open > 0) {
    await catchUp();
    await endWrite(randomFate('success'));
    await endSolve(false);
  }
  await crash();

  const read = async (method, params) =>
    JSON.parse((await life.dispatch({ apiKey: secretOf(), calls: [{ method, params }] }, ''))[0].body);
  for (const zid of ZIDS) {
    const {
      free_credits: free,
      paid_credits: paid,
      held,
      overage,
      debt,
      envelopes,
    } = await read('tally_credits', { zid });
    const coins = envelopes.your_share_total;
    const listed = (await read('tally_envelopes', { zid })).envelopes;
    assert.deepEqual({ free, paid, held, overage, debt, coins, envelopes: listed.length }, balancesOf(state, zid));
  }
  const {
    tokens_minted,
    tokens_burned: burned,
    tokens_remaining: paid,
    foundation_pot: pot,
    coins,
  } = await read('tally_supply');
  assert.deepEqual({ minted: tokens_minted, burned, paid, pot, coins }, supplyOf(state));
  const source = await storedChain(db);
  const blocks = [];
  for await (const block of source.blocks) blocks.push(block);
  const transitions = blocks.flatMap((bytes) => decodeBlock(bytes).transitions.map(decodeTransition));
  for (const { type } of transitions) tally.ops[type] = (tally.ops[type] ?? 0) + 1;
  checkBalances(transitions);
  assert.equal(replayAll(GENESIS, blocks).head.hash, (await read('chain_status')).hash);
}
