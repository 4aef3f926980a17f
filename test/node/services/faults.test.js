// Real calls through seeded faults: of the backends, of the callers' connections, of the disk, and stops of the node.
// `SEEDS=50 node test/node/services/faults.test.js` runs more seeds, and `SEED=7` starts at that one.
import assert from 'node:assert/strict';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { metered, testBackend } from '../../support/backend.js';
import { fillDisk } from '../../support/full-disk.js';
import { limitedNode, times } from '../../support/limited.js';
import { until } from '../../support/node.js';
import { seeded } from '../../support/random.js';
import { suite } from '../../support/suite.js';

const test = suite('calls through random faults');
const FIRST_SEED = Number(process.env.SEED ?? 0);
const SEEDS = Number(process.env.SEEDS ?? 2);
const CALLS = 120;
const CREDITS = 100_000;
const FAULTS = ['reset', 'break off', 'fall silent', 'no usage', 402, 404, 422, 429, 500, 503];

function plan(random, name) {
  return {
    name,
    mode: random.pick(['plain', 'plain', 'keyed', 'keyed', 'async']),
    isStream: random.chance(0.5),
    // A large one does not fit in memory.
    size: random.chance(0.15) ? 100_000 : 1 + random.int(200),
    units: random.int(10),
    faults: Array.from({ length: 8 }, () => (random.chance(0.3) ? random.pick(FAULTS) : undefined)),
    hangsUp: random.chance(0.15) && random.pick(['at the backend', 'at the first byte']),
    event: random.chance(0.08) && random.pick(['stop', 'drain', 'fill', 'fill']),
    pauseMs: random.int(5),
  };
}

/** The pieces of the reply that a sound backend gives. */
function piecesOf({ name, isStream, size, units }) {
  const text = `${name} `.repeat(size).slice(0, size);
  if (!isStream) return [`{"text":"${text}`, text, text, `","units":${units}}`];
  return [{ text }, { text }, { text }, { units }].map((event) => `data: ${JSON.stringify(event)}\n\n`);
}

async function answer(call, { response }, fault) {
  if (typeof fault === 'number') return response.writeHead(fault).end('no');
  if (fault === 'reset') return response.destroy();
  response.writeHead(200, { 'content-type': call.isStream ? 'text/event-stream' : 'application/json' });
  const pieces = piecesOf(call);
  for (const piece of pieces.slice(0, -1)) {
    response.write(piece);
    await sleep(call.pauseMs);
  }
  if (fault === undefined) response.end(pieces.at(-1));
  else if (fault === 'no usage' && !call.isStream) response.end('"}');
  else if (fault !== 'fall silent' || !call.isStream) response.destroy();
}

/** Sends the call once, and gives what the caller saw. */
function send(url, key, call, mayHangUp) {
  const seen = { status: undefined, job: undefined, text: '', isWhole: false, hungUp: false };
  const headers = {
    'x-api-key': key,
    ...(call.mode !== 'plain' && { 'idempotency-key': call.name }),
    ...(call.mode === 'async' && { prefer: 'respond-async' }),
  };
  const sent = request(`${url}/svc/work`, { method: 'POST', headers, agent: false });
  const hangUp = (when) => {
    if (!mayHangUp || call.hangsUp !== when) return;
    seen.hungUp = true;
    sent.destroy();
  };
  call.onArrival = () => hangUp('at the backend');
  return new Promise((resolve) => {
    sent.on('error', () => resolve(seen)).end(call.name);
    sent.on('response', (response) => {
      Object.assign(seen, { status: response.statusCode, job: response.headers['zeq-job'] });
      response.setEncoding('utf8').on('error', () => {});
      response.on('data', (text) => {
        seen.text += text;
        hangUp('at the first byte');
      });
      response.on('close', () => resolve(Object.assign(seen, { isWhole: response.complete })));
    });
  });
}

async function run(seed) {
  const random = seeded(seed);
  const calls = new Map(Array.from({ length: CALLS }, (_, index) => [`call-${index}`, plan(random, `call-${index}`)]));
  const callOfJob = new Map();
  const onCall = (received) => {
    const call = calls.get(String(received.body));
    callOfJob.set(received.headers['x-job'], call);
    call.onArrival();
    void answer(call, received, call.faults.shift());
  };
  const url = (await times(2, () => testBackend(onCall))).map((backend) => backend.url);
  const work = metered('WORK', url, {
    methods: ['POST'],
    headers: { 'x-job': '{job}' },
    concurrency: 4,
    idle_timeout_s: 0.3,
  });
  let api = await limitedNode([work]);
  const ann = await api.signup(String(CREDITS));

  let events = Promise.resolve();
  async function happen(event) {
    if (event === 'fill') {
      const disk = fillDisk();
      await sleep(100);
      disk.clear();
      return until(async () => (await api.get('/readyz')).status === 200, 'the disk to be found free');
    }
    if (event === 'drain') await api.drain(60_000);
    await api.stop();
    api = await limitedNode([work], { data: api.data });
  }
  const waiting = [...calls.values()];
  await times(8, async () => {
    for (let call = waiting.shift(); call; call = waiting.shift()) {
      await events;
      const first = send(api.url, ann.key, call, true);
      if (call.event) events = events.then(() => sleep(call.pauseMs * 5)).then(() => happen(call.event));
      call.seen = [await first];
      if (call.mode === 'plain' || (call.seen[0].isWhole && call.seen[0].status < 300)) continue;
      await events;
      call.seen.push(await send(api.url, ann.key, call, false));
    }
  });
  await events;
  await until(async () => (await api.credits(ann)).held === 0, 'every hold to end');

  const jobs = [];
  for (let before = ''; before !== null; ) {
    const page = await api.read(`/api/jobs?limit=100&before=${before}`, ann.key);
    jobs.push(...page.jobs);
    before = page.next_before;
  }
  const billed = new Map();
  for (const job of jobs.filter(({ cost }) => cost !== 0)) {
    const call = callOfJob.get(job.id);
    const about = `seed ${seed}, job ${job.id}: ${JSON.stringify({ ...call, seen: call.seen.map((each) => ({ ...each, text: each.text.length })) })}`;
    const reply = piecesOf(call).join('');
    assert.ok(!billed.has(call), `billed twice; ${about}`);
    billed.set(call, job);
    assert.equal(job.cost, 1 + call.units, about);
    const wasDelivered = call.seen.some((seen) => seen.job === job.id && seen.isWhole && seen.text === reply);
    // A whole reply that is kept must outlast even a hang-up.
    const hungUp = call.seen[0].hungUp && (call.mode === 'plain' || call.isStream);
    if (!wasDelivered && !hungUp) assert.equal(await (await api.output(ann, job.id)).text(), reply, about);
  }
  for (const call of calls.values()) {
    for (const { job } of call.seen.filter(({ status, isWhole }) => status === 200 && isWhole)) {
      assert.equal(billed.get(call)?.id, job, `seed ${seed}: ${call.name} was delivered whole, and not billed`);
    }
  }
  const spent = [...billed.keys()].reduce((sum, { units }) => sum + 1 + units, 0);
  assert.equal((await api.credits(ann)).paid_credits, CREDITS - spent);
  assert.ok(
    billed.size > CALLS / 4 && jobs.length - billed.size > CALLS / 12,
    `${billed.size} of ${jobs.length} were billed`,
  );
  const { space } = api.node.services;
  await until(() => space.memoryBytes === 0 && space.disk.total === 0, 'every body to be let go');
}

for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
  test(`seed ${seed}: every bill is for a reply that was delivered or can be fetched`, () => run(seed));
}

test.run();
