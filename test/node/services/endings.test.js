// Every way in which a call can end, and what each costs.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { setImmediate as yieldOnce } from 'node:timers/promises';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { metered, parsed, sellingNode, testBackend } from '../../support/backend.js';
import { assertRefused, fakeClock, until } from '../../support/node.js';
import { suite } from '../../support/suite.js';

const test = suite('how a service call ends');
const ASYNC = { headers: { prefer: 'respond-async' } };
const clock = fakeClock();
let api;
let backend;
let ann;

test.before(async () => {
  backend = await testBackend();
  const down = await testBackend();
  down.stop();
  const { url } = backend;
  const counted = { in: 'request_bytes', out: 'reply_bytes', time: 'seconds', pages: 'header:X-Pages' };
  api = await sellingNode(
    [
      metered('UNITS', url),
      metered('DOWN', down.url),
      metered('HASTY', url, { timeout_s: 0.05 }),
      metered('BRIEF', url, { timeout_s: 1.5 }),
      metered('SMALL', url, { max_reply_bytes: 100 }),
      metered('SINGLE', url, { concurrency: 1, queue: 12 }),
      { id: 'FILES', url, usage: counted, price: { per: { pages: '1' }, max: '50' } },
    ],
    { clock, timeouts: { stallMs: 1000 } },
  );
});
test.before.each(async () => {
  backend.reset();
  ann = await api.signup('1000');
});

const lastJob = async () => (await api.read('/api/jobs?limit=1', ann.key)).jobs[0];
const cancel = async (id) => (await api.write(`/api/jobs/${id}/cancel`, ann.key)).job;

/** Waits for Ann's last job to end, and checks it against all that she has spent. */
async function assertEnded(status, cost, spent = cost) {
  const job = await api.jobEnd(ann, (await lastJob()).id);
  const { paid_credits, held } = await api.credits(ann);
  assert.deepEqual([job.status, job.cost, job.held, held, 1000 - paid_credits], [status, cost, 0, 0, spent]);
  return job;
}

/** Starts a stream, and has the caller read these events of it. */
async function streaming(route, events, init) {
  const sent = api.send(ann, route, {}, init);
  const call = await backend.next();
  call.startEvents();
  const response = await sent;
  const reader = response.body.getReader();
  for (const event of events) {
    call.event(event);
    assert.equal(Buffer.from((await reader.read()).value).toString(), `data: ${JSON.stringify(event)}\n\n`);
  }
  return { call, reader, id: response.headers.get('zeq-job'), headers: response.headers };
}

test("a backend's 4xx is passed on, free, but its 401 and 403 are a 502", async () => {
  for (const status of [400, 404, 422, 429]) {
    backend.answer = (call) => call.json({ error: 'no', units: 5 }, status, { 'retry-after': '7' });
    const { status: got, body, headers } = await parsed(api.send(ann, 'units'));
    const seen = ['retry-after', 'zeq-cost', 'zeq-error'].map((name) => headers.get(name));
    assert.deepEqual([got, body, seen], [status, { error: 'no', units: 5 }, ['7', '0', null]]);
    await assertEnded('failed', 0);
  }
  for (const status of [401, 403]) {
    backend.answer = (call) => call.json({ error: 'the key sk-secret is wrong' }, status);
    const reply = await parsed(api.send(ann, 'units'));
    assertRefused(reply, 502, 'backend_failed', /credentials/);
    assert.doesNotMatch(JSON.stringify(reply.body), /sk-secret/);
    await assertEnded('failed', 0);
  }
});

test('a 5xx, a redirect, a backend that is down and a reply that breaks off are a 502, free', async () => {
  const breakOff = ({ response }) =>
    response.writeHead(200, { 'content-length': 99 }).write('{"units":1}', () => response.destroy());
  for (const [route, answer] of [
    ['units', (call) => call.json({ units: 1 }, 500)],
    ['units', (call) => call.json({ units: 1 }, 307, { location: `${backend.url}/elsewhere` })],
    ['units', ({ response }) => response.destroy()],
    ['units', breakOff],
    ['units', (call) => call.json({ units: 1 }, 200, { 'content-encoding': 'gzip' })],
    ['units', (call) => call.json({ units: 1 }, 200, { 'content-encoding': 'unheard-of' })],
    ['down'],
  ]) {
    backend.answer = answer;
    const reply = await parsed(api.send(ann, route));
    assertRefused(reply, 502, 'backend_failed', /was free/);
    assert.deepEqual(
      [reply.headers.get('location'), reply.headers.get('zeq-job')],
      [null, (await assertEnded('failed', 0)).id],
    );
  }
  assert.equal(backend.calls.length, 6);
  const { services } = await api.read('/api/admin/services', api.operatorKey);
  const down = services.find(({ id }) => id === 'DOWN');
  assert.deepEqual([down.calls.failed, down.last_failure.message], [1, 'the backend did not answer (ECONNREFUSED)']);
  const shown = [api.logs.filter(({ service }) => service), await api.read('/api/jobs', ann.key)];
  assert.doesNotMatch(JSON.stringify(shown), /127\.0\.0\.1/);
});

test('a stream that the backend breaks off is broken for the caller too, and free', async () => {
  const { call, reader } = await streaming('units', [{ units: 3 }]);
  call.response.destroy();
  await assert.rejects(reader.read());
  await assertEnded('failed', 0);
});

test('a whole reply whose meter is missing, negative or no number is withheld, and the log names the meter', async () => {
  for (const [route, text, headers, fault] of [
    ['units', '{"work":"paid for"}', {}, '"units" is missing'],
    ['units', 'paid for, and not JSON', {}, '"units" is missing'],
    ['units', '{"units":-1,"work":"paid for"}', {}, '"units" is negative'],
    ['units', '{"units":"7","work":"paid for"}', {}, '"units" is no number'],
    ['files', 'paid for', {}, '"pages" is missing'],
    ['files', 'paid for', { 'x-pages': '-2' }, '"pages" is negative'],
    ['files', 'paid for', { 'x-pages': '0x10' }, '"pages" is no number'],
    ['files', 'paid for', { 'x-pages': '' }, '"pages" is no number'],
  ]) {
    backend.answer = ({ response }) => response.writeHead(200, headers).end(text);
    const reply = await parsed(api.send(ann, route));
    assertRefused(reply, 502, 'backend_failed');
    assert.doesNotMatch(JSON.stringify(reply.body), /paid for/);
    assert.match(api.logs.at(-1).cause, new RegExp(fault));
    await assertEnded('failed', 0);
  }
});

test('a timeout, the size limit or a cancel before any byte aborts the backend, free', async () => {
  assertRefused(await parsed(api.send(ann, 'hasty')), 504, 'backend_timeout', /0\.05 s/);
  await assertEnded('failed', 0);
  await until(() => backend.calls.every(({ isClosed }) => isClosed), 'the backend to be cut off');

  backend.answer = (call) => call.json({ units: 1, text: 'x'.repeat(100) });
  assertRefused(await parsed(api.send(ann, 'small')), 502, 'backend_failed', /more than 100 bytes/);
  await assertEnded('failed', 0);

  backend.reset();
  const sent = parsed(api.send(ann, 'units'));
  const call = await backend.next();
  assert.equal((await cancel((await lastJob()).id)).status, 'cancelled');
  assertRefused(await sent, 409, 'cancelled');
  await until(() => call.isClosed, 'the backend to be cut off');

  const { id, reader } = await streaming('units', []);
  await cancel(id);
  await assert.rejects(reader.read());
  await assertEnded('cancelled', 0);
});

test('a hang-up before any byte is a cancel, unless the call has an idempotency key', async () => {
  const hangUp = async (headers) => {
    const sent = request(`${api.url}/svc/units`, { method: 'POST', headers: { 'x-api-key': ann.key, ...headers } });
    sent.on('error', () => {}).end('{}');
    const call = await backend.next();
    await new Promise((resolve) => sent.destroy().once('close', resolve));
    return call;
  };
  const dropped = await hangUp();
  await assertEnded('cancelled', 0);
  await until(() => dropped.isClosed, 'the backend to be cut off');

  const kept = await hangUp({ 'idempotency-key': 'goes on' });
  assert.equal((await lastJob()).status, 'running');
  kept.json({ units: 2 });
  const { id } = await assertEnded('done', 3);
  assert.equal(await (await api.output(ann, id)).text(), '{"units":2}');
});

test('a stream is passed on as it comes, billed by its last usage, and ends once its mint is durable', async () => {
  const { call, reader, id, headers } = await streaming('units', [
    { units: 1 },
    { text: 'a' },
    { units: 6 },
    { units: null },
  ]);
  assert.deepEqual([headers.get('content-type'), headers.get('zeq-cost')], ['text/event-stream', null]);
  call.response.end('data: [DONE]\n\n');
  while (!(await reader.read()).done);
  const job = await api.job(ann, id);
  assert.deepEqual([job.status, job.cost, job.salt], ['done', 7, headers.get('zeq-salt')]);
});

test('a caller that hangs up or stops reading during a stream pays the true usage', async () => {
  const left = await streaming('units', [{ text: 'a' }]);
  await left.reader.cancel();
  assert.equal((await lastJob()).status, 'running');
  left.call.response.end('data: {"units":4}\n\n');
  await assertEnded('done', 5);

  // More than the sockets' buffers hold.
  backend.answer = (call) => {
    call.startEvents();
    for (let count = 0; count < 24; count++) call.response.write(`: ${'x'.repeat(2 ** 20)}\n\n`);
    call.response.end('data: {"units":9}\n\n');
  };
  const sent = request(`${api.url}/svc/units`, { method: 'POST', headers: { 'x-api-key': ann.key } }).end('{}');
  const [unread] = await once(sent, 'response');
  await assertEnded('done', 10, 15);
  await until(() => api.node.services.space.disk.total === 0, 'the stalled caller to be dropped');
  await assert.rejects(unread.toArray());
});

test('a delivered stream with no usage costs max, whether none was sent or the stream was cut', async () => {
  const whole = await streaming('units', [{ text: 'a' }]);
  whole.call.response.end();
  assert.equal((await whole.reader.read()).done, true);
  assert.equal((await assertEnded('done', 50)).usage, null);

  let spent = 50;
  for (const [route, cut] of [
    ['brief', () => {}],
    ['small', ({ call }) => call.event({ text: 'x'.repeat(100), units: 1 })],
    ['units', ({ id }) => cancel(id)],
  ]) {
    // The usage in the first event leaves out the work that came after it.
    const stream = await streaming(route, [{ units: 0 }, { text: 'a' }], { headers: { 'idempotency-key': route } });
    await cut(stream);
    await assert.rejects(stream.reader.read());
    spent += 50;
    await assertEnded('done', 50, spent);
    const kept = await api.output(ann, stream.id);
    assert.equal(await kept.text(), 'data: {"units":0}\n\ndata: {"text":"a"}\n\n');
    assert.match(kept.headers.get('zeq-incomplete'), /more than|cancelled/);
  }
  const running = await streaming('units', [{ units: 1 }, { units: 2 }]);
  assert.equal((await cancel(running.id)).cost, 3);

  // Nothing of an async call is delivered before its bill.
  const { job } = (await parsed(api.send(ann, 'units', {}, ASYNC))).body;
  (await backend.next()).response.writeHead(200, { 'content-type': 'text/event-stream' }).end('data: {}\n\n');
  await assertEnded('failed', 0, spent + 3);
  assertRefused(await parsed(api.output(ann, job.id)), 502, 'backend_failed', /"units" is missing/);
});

test('a compressed reply, and an event that is split anywhere, are metered all the same', async () => {
  const text = '{"units":2,"text":"é"}';
  for (const [encoding, compress] of [
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
  ]) {
    backend.answer = ({ response }) => response.writeHead(200, { 'content-encoding': encoding }).end(compress(text));
    const response = await api.send(ann, 'units');
    assert.deepEqual([await response.text(), response.headers.get('zeq-cost')], [text, '3']);
  }
  const events = ': hello\r\nevent: é\r\ndata: {"units":1}\r\n\r\ndata: {"é":"é",\r\ndata:"units":12}';
  for (const isCompressed of [false, true]) {
    backend.answer = async ({ response }) => {
      response.writeHead(200, {
        'content-type': 'Text/Event-Stream; charset=utf-8',
        ...(isCompressed && { 'content-encoding': 'gzip' }),
      });
      for (const byte of isCompressed ? gzipSync(events) : Buffer.from(events)) {
        response.write(Buffer.of(byte));
        await yieldOnce();
      }
      response.end();
    };
    const response = await api.send(ann, 'units');
    assert.equal(await response.text(), events);
    assert.equal((await lastJob()).cost, 13);
  }
});

test('32 MiB pass each way unchanged, through the disk, and the node counts them', async () => {
  const [up, down] = [randomBytes(32 * 2 ** 20), randomBytes(32 * 2 ** 20)];
  const sent = api.send(ann, 'files', up, { headers: { 'content-type': 'application/pdf' } });
  const call = await backend.next();
  assert.ok(call.body.equals(up) && api.node.services.space.disk.total > 31 * 2 ** 20);
  call.response.writeHead(200, { 'content-type': 'image/png', 'x-pages': '2.5' }).end(down);
  const response = await sent;
  assert.ok(down.equals(Buffer.from(await response.arrayBuffer())));
  const { time, ...usage } = (await assertEnded('done', 3)).usage;
  assert.deepEqual(
    [response.headers.get('content-type'), usage],
    ['image/png', { in: up.length, out: down.length, pages: 2.5 }],
  );
  assert.ok(time > 0);

  const tooMuch = Buffer.concat([up, Buffer.of(0)]);
  assertRefused(await parsed(api.send(ann, 'files', tooMuch)), 413, 'too_large', /33554432 bytes/);
  const chunked = api.send(ann, 'files', new Blob([tooMuch]).stream(), { duplex: 'half' });
  assertRefused(await parsed(chunked), 413, 'too_large');
  const { space } = api.node.services;
  await until(() => space.disk.total === 0 && space.memoryBytes === 0, 'every body to be let go');
});

test('calls past the concurrency hold their max and wait, accounts taking turns, up to a bound', async () => {
  const [bob, cy, di] = [await api.signup('1000'), await api.signup('1000'), await api.signup('1000')];
  const submit = (account, name) => parsed(api.send(account, 'single', name, ASYNC));
  const jobs = [];
  for (const [account, name] of [
    [ann, 'a'],
    [bob, 'b'],
    [cy, 'c'],
  ]) {
    for (const count of [1, 2, 3, 4]) jobs.push((await submit(account, name + count)).body.job);
  }
  assertRefused(await submit(ann, 'a5'), 429, 'rate_limited', /4 open calls/);
  assert.equal((await submit(di, 'd1')).status, 202);
  assertRefused(await submit(di, 'd2'), 503, 'busy', /queue of SINGLE is full/);
  const statuses = (await api.read('/api/jobs', ann.key)).jobs.map(({ status, held }) => `${status} ${held}`);
  assert.deepEqual(statuses, ['queued 50', 'queued 50', 'queued 50', 'running 50']);
  assert.match(await api.read('/metrics'), /^zeq_service_queued\{service="SINGLE"\} 12$/m);
  assert.equal((await cancel(jobs[2].id)).status, 'cancelled');

  const first = await backend.next();
  backend.answer = (call) => call.json({ units: 0 });
  first.json({ units: 0 });
  await api.jobEnd(cy, jobs.at(-1).id);
  assert.equal(backend.calls.map(({ body }) => body).join(' '), 'a1 a2 b1 c1 d1 a4 b2 c2 b3 c3 b4 c4');
});

test.run();
