import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { until } from '../../support/node.js';
import { followerOf, peerNode, ready, testPeer } from '../../support/peers.js';
import { suite } from '../../support/suite.js';

const test = suite('tunnels between peers');
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
let writer;
let follower;
const serve = (handler) =>
  (writer.node.network.handlers.takeTunnel = (tunnel) => handler(tunnel.on('error', () => {})));
const open = (id) => follower.node.network.openTunnel(id);

test.before(async () => {
  writer = await peerNode();
  follower = await followerOf(writer);
  await ready(follower);
});

test('many tunnels at once carry their bytes whole, in both directions', async () => {
  serve((tunnel) => tunnel.pipe(tunnel));
  const sizes = [0, 1, 6 * 2 ** 20, ...Array(200).fill(3000)];
  await Promise.all(
    sizes.map(async (size) => {
      const sent = randomBytes(size);
      const tunnel = await open();
      assert.equal(digest(await buffer(tunnel.end(sent))), digest(sent));
    }),
  );
});

test('a reader that stalls holds back its own sender only, and a broken tunnel is an error', async () => {
  let chunks = 0;
  let far;
  const endless = new Readable({ read: () => endless.push(Buffer.alloc(2 ** 16, chunks++)) });
  serve((tunnel) => {
    far = endless.pipe(tunnel);
  });
  const stalled = await open(follower.node.network.dialled[0]);
  await until(() => stalled.readableLength > 0, 'the first bytes');
  for (let count = 0; count < 20; count++) await follower.signup();
  assert.ok(chunks < 100, `${chunks} chunks`);
  far.destroy();
  await assert.rejects(buffer(stalled));
});

test('the last bytes arrive even when their sender closes at once and their reader is late', async () => {
  const sent = randomBytes(200_000);
  let far;
  serve((tunnel) => {
    far = tunnel.end(sent, () => tunnel.destroy());
  });
  const late = await open();
  await until(() => far?.destroyed, 'the close');
  await follower.signup();
  assert.equal(digest(await buffer(late)), digest(sent));
});

test('a peer that does not follow gets no tunnel', async () => {
  let taken = 0;
  serve(() => taken++);
  const stranger = await (await testPeer(writer.node.chain.id)).ask(writer);
  await assert.rejects(stranger.openTunnel().then((tunnel) => once(tunnel.resume(), 'end')));
  assert.equal(taken, 0);
  await assert.rejects(open('nobody'), /is not connected/);
});

test.run();
