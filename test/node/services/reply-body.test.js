import assert from 'node:assert/strict';
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate as tick } from 'node:timers/promises';
import { readInRounds } from '../../../dist/node/services/call/backend/reply-body.js';
import { metered, sellingNode, testBackend } from '../../support/backend.js';
import { seeded } from '../../support/random.js';
import { suite } from '../../support/suite.js';

const test = suite("the body of a backend's reply");

test('is taken whole, in order and one piece at a time, and a slow taker holds the source back', async () => {
  const random = seeded('pieces');
  const chunks = Array.from({ length: 2000 }, (_, index) => Buffer.alloc(1 + random.int(4000), index));
  let given = 0;
  let mostAhead = 0;
  let isTaking = false;
  const taken = [];
  function* source() {
    for (const chunk of chunks) {
      given += chunk.length;
      yield chunk;
    }
  }
  await readInRounds(Readable.from(source(), { objectMode: false }), (bytes) => {
    assert.equal(isTaking, false);
    taken.push(bytes);
    given -= bytes.length;
    mostAhead = Math.max(mostAhead, given + bytes.length);
    if (random.chance(0.5)) return undefined;
    isTaking = true;
    return tick()
      .then(tick)
      .then(() => {
        isTaking = false;
      });
  });
  assert.ok(Buffer.concat(taken).equals(Buffer.concat(chunks)));
  assert.ok(taken.length < chunks.length / 10 && mostAhead < 160 * 1024, `${taken.length} pieces, ${mostAhead} ahead`);
});

test('gives what came before a break, and then the error', async () => {
  const body = new PassThrough();
  let taken = '';
  const reading = readInRounds(body, (bytes) => {
    taken += bytes;
  });
  body.write('so far');
  await new Promise(process.nextTick);
  body.destroy(new Error('reset'));
  await assert.rejects(reading, /reset/);
  assert.equal(taken, 'so far');
  await assert.rejects(readInRounds(body, assert.fail), /reset/);
});

test('leaves its connection to be closed by the node when idle, even after a stream', async () => {
  const backend = await testBackend();
  const api = await sellingNode([metered('UNITS', backend.url)]);
  const sent = api.send(await api.signup(100), 'units');
  const call = await backend.next();
  const { socket } = call.response;
  call.startEvents();
  call.event({ units: 1 });
  call.response.end();
  assert.equal(await (await sent).text(), 'data: {"units":1}\n\n');
  // The backend's own limit would close it with no `end`.
  await once(socket, 'close');
  assert.equal(socket.readableEnded, true);
});

test.run();
