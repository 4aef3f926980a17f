// With LONG=1, thirty rounds in place of three, of which twenty are failovers, and the time that each took until writes resumed.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { zeqJson } from '../../support/command.js';
import { FIGURES, openBusiness } from '../../support/customers.js';
import { startEtcd } from '../../support/etcd.js';
import { loadOn } from '../../support/load.js';
import { FORCE, newDataDir, until } from '../../support/node.js';
import { copyOf, ready, sameHead, spawnPeer, statusOf } from '../../support/peers.js';
import { collected, postRequest, rawSockets } from '../../support/sockets.js';
import { suite } from '../../support/suite.js';

const IS_LONG = Boolean(process.env.LONG);
const test = suite('failover', { programs: ['etcd'], timeoutMs: IS_LONG ? 1_800_000 : 280_000 });
const ROUNDS = IS_LONG ? 30 : 3;
const FUNDS = 10_000_000;

test('killing or pausing the writer, or killing an etcd member, loses nothing and applies nothing twice', async () => {
  const etcd = await startEtcd(3);
  const data = newDataDir(FIGURES);
  // The load is at full speed when a fault comes and when writes resume, and light while the test waits.
  let isWaiting = false;
  const pace = () => isWaiting && sleep(500);
  const business = await openBusiness(pace);
  const flags = ['--etcd', etcd.urls.join(','), ...business.flags];
  const nodes = await Promise.all(
    [data, copyOf(data), copyOf(data)].map((each) => spawnPeer(each, flags, { env: business.env })),
  );
  const roles = () => Promise.all(nodes.map(async (api) => (await statusOf(api)).role));
  const settle = async () => {
    await Promise.all(nodes.map(ready));
    return until(async () => nodes[(await roles()).indexOf('writer')], 'a writer');
  };
  const ann = await (await settle()).signup(FUNDS);
  const load = loadOn(ann);
  await business.start(() => nodes, 4);

  // Each gives the way to mend it.
  const faults = {
    async 'kill the writer'(writer) {
      await writer.kill();
      business.changePrice();
      return async () => nodes.splice(nodes.indexOf(writer), 1, await writer.again());
    },
    async 'pause the writer'(writer) {
      writer.child.kill('SIGSTOP');
      // It wakes to a request with a key that it has never seen.
      return async () => {
        const { key } = await nodes.find((api) => api !== writer).signup();
        const request = postRequest('/api/tally/credits/claim', '', { key });
        const replies = (await rawSockets(writer, 4, request)).map(collected);
        writer.child.kill('SIGCONT');
        for (const reply of replies)
          assert.match(await until(() => reply.text, 'its answer'), /^HTTP\/1.1 (200|409|503)/);
      };
    },
    async 'kill an etcd member'(_, round) {
      const member = etcd.members[Math.floor(round / 3) % 3];
      await member.kill();
      return member.start;
    },
  };

  for (let round = 0; round < ROUNDS; round++) {
    const [name, fault] = Object.entries(faults)[round % 3];
    const writer = await settle();
    let isLoading = true;
    const loading = nodes.map(async (api) => {
      const post = async (...request) => {
        await pace();
        if (!isLoading) throw new Error('the round is over');
        return api.post(...request);
      };
      for (; isLoading; await sleep(300)) await load.run({ post }, 4);
    });
    const grown = (by, from = load.acknowledged.size) => until(() => load.acknowledged.size > from + by, 'the load');
    await grown(100);

    const mend = await fault(writer, round);
    const startMs = performance.now();
    const other = nodes.find((api) => api !== writer);
    // The writer refuses it, so the answer shows that there is one, and the count of envelopes stays true.
    const probe = { ...FORCE, operators: ['NONE'] };
    await until(async () => (await other.post('/api/zeq/compute', ann.key, probe)).status === 400, 'a writer');
    await grown(20);
    if (IS_LONG) console.log(`round ${round + 1}, ${name}: ${((performance.now() - startMs) / 1000).toFixed(1)} s`);
    isWaiting = true;
    await mend();
    await settle();
    isWaiting = false;
    await grown(100);
    isLoading = false;
    await Promise.all(loading);
  }

  const writer = await settle();
  const visits = await business.finish(writer);
  await load.check(writer, FUNDS);
  for (const api of nodes) await sameHead(api, writer);
  assert.deepEqual((await roles()).sort(), ['follower', 'follower', 'writer']);
  const { hash } = await statusOf(writer);
  assert.deepEqual(await Promise.all(nodes.map((api) => api.kill('SIGTERM'))), [0, 0, 0]);
  assert.equal((await zeqJson(['verify', '--data', writer.data])).hash, hash);
  if (IS_LONG)
    console.log(
      `${load.acknowledged.size} acknowledged computes and ${visits} customers' writes, all held once, at head ${hash}`,
    );
});

test.run();
