// Several backends behind one service, and the time limits of each phase of a call.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { metered, parsed, testBackend } from '../../support/backend.js';
import { launch } from '../../support/command.js';
import { ASYNC, keyed, limitedNode, metric, statusOf, times } from '../../support/limited.js';
import { assertRefused, fakeClock, until } from '../../support/node.js';
import { defer, suite } from '../../support/suite.js';

const test = suite('backends and time limits');
const clock = fakeClock();
const OK = (call) => call.json({ units: 1 });
let api;
let one;
let two;
let ann;

test.before(async () => {
  one = await testBackend();
  two = await testBackend();
  const down = await testBackend();
  down.stop();
  // It takes the connection, and never begins TLS.
  const mute = createServer((socket) => socket.on('error', () => {}).resume());
  await once(mute.listen(0, '127.0.0.1'), 'listening');
  defer(() => void mute.close());
  const muteUrl = `https://127.0.0.1:${mute.address().port}`;
  const both = [one.url, two.url];
  api = await limitedNode(
    [
      metered('BOTH', both),
      metered('RESTING', both),
      metered('HALF', [down.url, one.url]),
      metered('MUTE', muteUrl, { connect_timeout_s: 0.05 }),
      metered('HALF_MUTE', [muteUrl, one.url], { connect_timeout_s: 1 }),
      metered('ONE', one.url),
      metered('SILENT', one.url, { idle_timeout_s: 1 }),
      metered('LINE', one.url, { concurrency: 1, queue_timeout_s: 0.05 }),
      metered('REST', one.url, { methods: ['POST'], timeout_s: 70 }),
    ],
    { clock },
  );
});
test.before.each(async () => {
  one.reset();
  two.reset();
  clock.pass(60_000);
  ann = await api.signup('100000');
});

const jobCount = async () => (await api.read('/api/jobs', ann.key)).jobs.length;

test('a bad list of backends or a bad time limit is refused by its place in the file', async () => {
  for (const [fields, pattern] of [
    [{ url: [] }, /services\[0\]\.url: /],
    [{ url: [one.url, 7] }, /url\[1\]: must be text/],
    [{ url: [one.url, 'ftp://a'] }, /url\[1\]: must be an http or https URL/],
    [{ url: [one.url, `${one.url}/`] }, /url\[1\]: is given twice/],
    [{ idle_timeout_s: 0 }, /idle_timeout_s: /],
  ]) {
    await assert.rejects(limitedNode([metered('A', one.url, fields)]), pattern);
  }
});

test('a call goes to the least busy backend', async () => {
  one.answer = undefined;
  two.answer = OK;
  while (one.calls.length === 0) {
    await statusOf(api.send(ann, 'both', {}, ASYNC));
    await until(async () => one.calls.length > 0 || (await api.credits(ann)).held === 0, 'the call to arrive');
  }
  for (let count = 0; count < 5; count++) assert.equal(await statusOf(api.send(ann, 'both')), 200);
  assert.equal(one.calls.length, 1);
  OK(one.calls[0]);
});

test('a refused connection, a 503 and a 429 go to another backend under the same hold, with the whole body', async () => {
  const body = Buffer.alloc(600_000, 'x');
  for (const status of [503, 429]) {
    let tries = 0;
    one.answer = two.answer = (call) => (tries++ === 0 ? call.json({}, status) : OK(call));
    assert.equal(await statusOf(api.send(ann, 'both', body)), 200);
    assert.ok(one.calls.at(-1).body.equals(body) && two.calls.at(-1).body.equals(body));
  }
  one.answer = OK;
  for (const route of ['half', 'half', 'half_mute', 'half_mute'])
    assert.equal(await statusOf(api.send(ann, route, body)), 200);
  assert.deepEqual([await jobCount(), (await api.credits(ann)).paid_credits], [6, 100_000 - 12]);

  one.answer = two.answer = (call) => call.json({ slow: 'down' }, 429);
  assert.deepEqual((await parsed(api.send(ann, 'both'))).body, { slow: 'down' });
  await until(() => api.node.services.space.disk.total === 0, 'the bodies to be let go');
});

test('no other failure is tried again, and a 402 is not passed on', async () => {
  const answers = [500, 502, 504, 404, 402].map(
    (status) => (call) => call.json({ error: 'pay us, sk-secret' }, status),
  );
  const seen = [];
  for (const answer of [...answers, ({ response }) => response.destroy()]) {
    one.answer = two.answer = answer;
    const response = await api.send(ann, 'both');
    seen.push(`${response.status} ${/sk-secret/.test(await response.text())}`);
  }
  assert.deepEqual(seen, ['502 false', '502 false', '502 false', '404 true', '502 false', '502 false']);
  assert.equal(one.calls.length + two.calls.length, 6);
});

test('three 503s in a row rest a backend for 10 s, but never the last one', async () => {
  one.answer = (call) => call.json({}, 503);
  two.answer = OK;
  const resting = () => metric(api, 'zeq_service_backends_resting{service="RESTING"}');
  for (let count = 0; count < 12; count++) assert.equal(await statusOf(api.send(ann, 'resting')), 200);
  assert.deepEqual([one.calls.length, await resting()], [3, 1]);
  clock.pass(10_000);
  for (let count = 0; count < 4; count++) await statusOf(api.send(ann, 'resting'));
  assert.equal(one.calls.length, 4);

  two.answer = one.answer;
  for (let count = 0; count < 4; count++) assert.equal(await statusOf(api.send(ann, 'resting')), 502);
  assert.equal(await resting(), 1);
  one.answer = OK;
  assert.equal(await statusOf(api.send(ann, 'resting')), 200);
});

test('connecting, silence in a stream and the wait in the queue each have a limit, past which the call is free', async () => {
  assertRefused(await parsed(api.send(ann, 'mute')), 502, 'backend_failed', /did not answer/);

  const sent = api.send(ann, 'silent');
  const call = await one.next();
  call.startEvents();
  call.event({ units: 3 });
  const stream = await sent;
  await assert.rejects(stream.text());
  const { cost, error } = await api.job(ann, stream.headers.get('zeq-job'));
  assert.deepEqual([cost, error.code], [0, 'backend_timeout']);
  assert.match(error.message, /silent for 1 s/);

  await statusOf(api.send(ann, 'line', {}, ASYNC));
  const blocking = await one.next();
  assertRefused(await parsed(api.send(ann, 'line', {}, keyed('a'))), 504, 'backend_timeout', /waited more than 0.05 s/);
  blocking.json({}, 404);
  await until(async () => (await api.credits(ann)).held === 0, 'the slot to be free');
  assert.equal((await api.credits(ann)).paid_credits, 100_000);
  one.answer = OK;
  assert.equal(await statusOf(api.send(ann, 'line', {}, keyed('a'))), 200);

  const limitsOf = (id) => {
    const { connectTimeoutMs, idleTimeoutMs, queueTimeoutMs } = api.node.services.catalogue.states.get(id).service;
    return [connectTimeoutMs, idleTimeoutMs, queueTimeoutMs];
  };
  assert.deepEqual(limitsOf('ONE'), [10_000, undefined, undefined]);
  assert.deepEqual(limitsOf('REST'), [10_000, 300_000, 70_000]);
});

test('a repeat runs again after a 429, a 503 or a fault of the operator, and from then on gets that result', async () => {
  const jobs = new Set();
  for (const [answered, status] of [
    [429, 429],
    [429, 429],
    [503, 502],
    [401, 502],
    [200, 200],
  ]) {
    one.answer = (call) => call.json({ units: 1 }, answered);
    const response = await api.send(ann, 'one', {}, keyed('a'));
    assert.equal(await statusOf(response), status);
    jobs.add(response.headers.get('zeq-job'));
  }
  const again = await api.send(ann, 'one', {}, keyed('a'));
  assert.deepEqual([jobs.size, again.headers.get('zeq-job'), one.calls.length], [5, [...jobs].at(-1), 5]);
  assertRefused(await parsed(api.send(ann, 'one', { other: 1 }, keyed('a'))), 409, 'idempotency_conflict');
  assert.equal((await api.credits(ann)).paid_credits, 100_000 - 2);
});

test('refusals and failures are counted by service and cause, and calls are timed', async () => {
  const counted = (name, labels) => metric(api, `zeq_service_${name}{service="REST"${labels}}`);
  await api.read('/metrics');
  one.answer = (call) => call.json({}, 500);
  await statusOf(api.send(await api.signup(), 'rest'));
  await statusOf(api.send({ key: 'zeq_ak_wrong' }, 'rest'));
  await statusOf(api.send(ann, 'rest'));
  for (const cause of ['INSUFFICIENT_BALANCE', 'unauthorized', 'backend_failed']) {
    assert.equal(await counted('refusals_total', `,cause="${cause}"`), 1, cause);
  }
  assert.equal(await counted('failures_total', ',cause="bad_status",fault="backend"'), 1);
  one.answer = OK;
  await statusOf(api.send(ann, 'rest'));
  assert.equal(await counted('reply_seconds_count', ''), 4);
});

test('with one of two backends killed under load, only the calls that were running on it fail', async () => {
  // It prints the body of each call before it starts on it, and stops answering after its 30th.
  const program = `
    let count = 0;
    const server = require('node:http').createServer(async (request, response) => {
      require('node:fs').writeSync(1, Buffer.concat(await request.toArray()) + '\\n');
      if (++count <= 30) setTimeout(() => response.end('{"units":1}'), 5);
    });
    server.listen(0, '127.0.0.1', () => require('node:fs').writeSync(1, server.address().port + '\\n'));`;
  const doomed = launch(process.execPath, ['-e', program]);
  const port = await until(() => /^(\d+)\n/.exec(doomed.out)?.[1], 'the backend to listen');
  const own = await limitedNode([metered('PAIR', [`http://127.0.0.1:${port}`, two.url])]);
  const bob = await own.signup('100000');
  two.answer = (call) => setTimeout(() => OK(call), 5);
  let killed;
  doomed.child.stdout.on('data', () => {
    if (doomed.out.split('\n').length > 34) killed ??= doomed.kill();
  });
  const failed = [];
  let sent = 0;
  await times(16, async () => {
    while (sent < 300) {
      const name = `call ${sent++}`;
      if ((await statusOf(own.send(bob, 'pair', name))) !== 200) failed.push(name);
    }
  });
  await killed;
  const reached = doomed.out.trim().split('\n');
  const answered = reached.slice(1, 31);
  assert.ok(reached.slice(31).every((name) => failed.includes(name)));
  // A call may have been on its way to the backend, or its reply on the way back. It had four of the eight slots.
  assert.ok(failed.length >= 3 && failed.length <= 5, `${failed} failed, and ${answered.length} were answered`);
  assert.equal((await own.credits(bob)).paid_credits, 100_000 - 2 * (300 - failed.length));
});

test.run();
