// One cluster, from the steps in the docs to the loss of its etcd. With LONG=1, its clients do 1,000 rounds.
import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Etcd3 } from 'etcd3';
import { ZeqClient } from '../../../dist/rpc/client/index.js';
import { metered, parsed, servicesFile, testBackend, withCalls } from '../../support/backend.js';
import { launch, ROOT, runProgram, served, ZEQ, zeq } from '../../support/command.js';
import { assertRefused, FORCE, tempDir, until } from '../../support/node.js';
import { genesisOf, notReady, peerNode, ready, sameHead, statusOf } from '../../support/peers.js';
import { roundRobin } from '../../support/proxies.js';
import { freePort } from '../../support/sockets.js';
import { defer, suite } from '../../support/suite.js';

const IS_LONG = Boolean(process.env.LONG);
const ROUNDS = IS_LONG ? 1000 : 40;
const test = suite('a cluster, as its operator meets it', {
  programs: ['etcd', 'curl', 'promtool'],
  timeoutMs: IS_LONG ? 900_000 : 280_000,
});
const nodes = [];
const started = [];
let etcd;
let backend;
let env;
/** What the second machine showed before its key was enrolled. */
let unenrolled;
/** A job whose output the first writer keeps. */
let kept;

const findWriter = () =>
  until(async () => {
    const roles = await Promise.all(nodes.map(async (api) => (await statusOf(api)).role));
    return nodes[roles.indexOf('writer')];
  }, 'a writer');
const outputsOf = (account, id) => Promise.all(nodes.map(async (api) => (await api.output(account, id)).text()));
const hasStandbys = (api, count) => until(async () => (await statusOf(api)).standbys === count, `${count} standbys`);

/**
 * The shell blocks of "Setting up". Machine N is 127.0.0.N in place of 10.0.0.N, and the ports are free ones. `shell`
 * runs lines on a machine, after the line that sets its variables.
 */
async function readSteps() {
  const [, section] = /## Setting up(.*?)\n## /s.exec(readFileSync(join(ROOT, 'docs/run/cluster.md'), 'utf8'));
  const ports = { 2379: await freePort(), 2380: await freePort(), 7777: await freePort() };
  const local = section.replaceAll('10.0.0.', '127.0.0.').replace(/(?<=:)(2379|2380|7777)/g, (port) => ports[port]);
  const [settings, ...steps] = [...local.matchAll(/```sh\n(.*?)```/gs)].map(([, text]) => text);
  const folders = [tempDir(), tempDir(), tempDir()];
  function shell(index, lines) {
    const own = settings.replace('ZEQ_HOST=127.0.0.1', `ZEQ_HOST=127.0.0.${index + 1}`);
    const script = own + lines.replace(/^ *(?=zeq start|etcd )/m, 'exec ');
    const run = launch('sh', ['-ec', script], { cwd: folders[index], env: { ...env, ZEQ_PORT: ports[7777] } });
    const { kill } = run;
    started.push(run);
    // The clean-up after a test names no signal. A node that one test restarts must live on for the next.
    return Object.assign(run, { cwd: folders[index], kill: (signal) => signal && kill(signal) });
  }
  return { shell, steps, urls: /ZEQ_ETCD=(\S+)/.exec(settings)[1].split(',') };
}

/** The last of the lines starts a node, and `again` runs that one once more. */
async function machine(shell, index, lines) {
  const run = shell(index, lines);
  const again = () => machine(shell, index, /zeq start.*/.exec(lines)[0]);
  return Object.assign(withCalls(await served(run, join(run.cwd, 'zeq'))), { again });
}

test.before(async () => {
  backend = await testBackend();
  const bin = tempDir();
  writeFileSync(join(bin, 'zeq'), `#!/bin/sh\nexec "${process.execPath}" "${ZEQ}" "$@"\n`, { mode: 0o755 });
  env = {
    PATH: bin + delimiter + process.env.PATH,
    ETCD_UNSUPPORTED_ARCH: process.arch,
    ZEQ_TRUST_PROXY: '127.0.0.1',
    ZEQ_SIGNUPS_PER_HOUR: '5',
    ZEQ_SERVICES: servicesFile([metered('UNITS', backend.url)]),
    ZEQ_DRAIN: '200',
  };
  const { shell, steps, urls } = await readSteps();
  defer(() => Promise.all(started.map((run) => run.kill('SIGKILL'))));
  const [member, first, other, enrol] = steps;
  etcd = { urls, members: [0, 1, 2].map((index) => shell(index, member)) };
  nodes.push(await machine(shell, 0, first));
  nodes.push(...(await Promise.all([1, 2].map((index) => machine(shell, index, other)))));
  await until(async () => (await statusOf(nodes[1])).cluster_warnings.length > 0, 'the warning');
  unenrolled = { status: await statusOf(nodes[1]), shown: (await zeq(['status', '--url', nodes[1].url])).out };
  const withKeys = enrol.replace(/KEY_(\d)/g, (_, number) => /--add (\w+)/.exec(nodes[number - 1].out)[1]);
  const enrolling = shell(0, withKeys);
  assert.equal(await enrolling.ended, 0, enrolling.err);
});

test('the steps in the docs give three nodes of one chain that can write', async () => {
  for (const api of nodes) await hasStandbys(api, 2);
  const { chain_id } = await statusOf(nodes[0]);
  for (const api of nodes) {
    const status = await statusOf(api);
    assert.deepEqual([status.chain_id, status.can_write, status.cluster_warnings], [chain_id, true, []]);
  }
  assert.equal((await nodes[2].read('/api/identity')).writers.length, 3);
});

test('a standby whose key is not enrolled says so in its status, its log and `zeq status`', () => {
  const advice = /cannot take over as the writer.*zeq keys writers --add [0-9a-f]{64}/;
  assert.deepEqual([unenrolled.status.can_write, unenrolled.status.standbys], [false, 0]);
  for (const text of [unenrolled.status.cluster_warnings[0], nodes[1].err, unenrolled.shown])
    assert.match(text, advice);
  assert.match(unenrolled.shown, /Can write +no\nStandbys +0 nodes/);
});

test("the nodes count sign-ups by the caller's address together", async () => {
  const statuses = [];
  for (const api of [...nodes, ...nodes]) {
    statuses.push((await api.post('/api/auth/register', undefined, {}, { 'x-forwarded-for': '192.0.2.1' })).status);
  }
  assert.deepEqual(statuses, [201, 201, 201, 201, 201, 429]);
});

test('a service call and its output work through any node', async () => {
  const writer = await findWriter();
  const [near, far] = nodes.filter((api) => api !== writer);
  const ann = await writer.signup();
  const accepted = await parsed(near.send(ann, 'units', { n: 1 }, { headers: { prefer: 'respond-async' } }));
  assert.equal(accepted.status, 202);
  const { id } = accepted.body.job;
  assert.equal((await far.job(ann, id)).ended_ms, null);
  const call = await backend.next();
  assert.equal(call.body.toString(), '{"n":1}');
  call.json({ units: 4 });
  await near.jobEnd(ann, id);
  assert.deepEqual(await outputsOf(ann, id), Array(3).fill('{"units":4}'));
  assert.equal((await far.credits(ann)).free_credits, 1287 - 5);
  kept = { ann, id };
});

test('clients behind a round-robin proxy meet no error across a rolling restart of all three nodes', async () => {
  const url = await roundRobin(nodes);
  let done = 0;
  let isRestarting = true;
  let lastWriteMs = performance.now();
  let longestPauseMs = 0;
  async function client() {
    while (done < ROUNDS || isRestarting) {
      const caller = new ZeqClient({ url });
      await caller.register();
      const { token_id } = (await caller.compute(FORCE)).zeq_envelope;
      [longestPauseMs, lastWriteMs] = [Math.max(longestPauseMs, performance.now() - lastWriteMs), performance.now()];
      await caller.receipt(token_id);
      await caller.checkHistory();
      done++;
      if (!IS_LONG) await sleep(100);
    }
  }
  async function restartAll() {
    for (const left = new Set(nodes.keys()); left.size > 0; ) {
      await until(() => done >= ((4 - left.size) * ROUNDS) / 4, 'the clients', 200_000);
      // The writer goes whenever it can, for the most handovers.
      const writing = nodes.indexOf(await findWriter());
      const index = left.has(writing) ? writing : [...left][0];
      left.delete(index);
      assert.equal(await nodes[index].kill('SIGTERM'), 0);
      nodes[index] = await nodes[index].again();
      await ready(nodes[index]);
      await hasStandbys(nodes[index], 2);
    }
  }
  const restarts = restartAll().finally(() => {
    isRestarting = false;
  });
  await Promise.all([restarts, ...Array.from({ length: IS_LONG ? 8 : 1 }, client)]);
  const writer = await findWriter();
  const { accounts, envelopes } = (await writer.read(`/api/chain/blocks/${(await statusOf(writer)).height}`)).block
    .supply;
  assert.deepEqual([accounts, envelopes], [done + 6, done + 1]);
  if (IS_LONG) console.log({ rounds: done, longestPauseMs: Math.round(longestPauseMs) });
});

test('an output is still found through any node after those restarts', async () => {
  await until(async () => (await outputsOf(kept.ann, kept.id)).every((text) => text === '{"units":4}'), 'the output');
});

test('a writer that drains refuses new service calls, finishes those that run, and then hands over', async () => {
  const writer = await findWriter();
  const [standby] = nodes.filter((api) => api !== writer);
  const ann = await standby.signup();
  const running = standby.send(ann, 'units');
  const call = await backend.next();
  const ended = writer.kill('SIGTERM');
  await until(() => writer.err.includes('"stopping"'), 'the stop to begin');
  assertRefused(await parsed(standby.send(ann, 'units')), 503, 'busy');
  await standby.compute(ann);
  call.json({ units: 2 });
  const reply = await running;
  assert.deepEqual([reply.status, reply.headers.get('zeq-cost'), await reply.text()], [200, '3', '{"units":2}']);
  assert.equal(await ended, 0);
  // Its lease would have lasted 4 s more, so the place was given up and did not run out.
  const { chain_id } = await statusOf(standby);
  const client = new Etcd3({ hosts: etcd.urls });
  defer(() => client.close());
  assert.ok(!(await client.get(`zeq/${chain_id}/writer`).string())?.includes(/p2p\/(\w+)/.exec(writer.out)[1]));
  nodes.splice(nodes.indexOf(writer), 1);
  await hasStandbys(await findWriter(), 1);
});

test("a copy with the writer's peer key says why it does not sync, and disturbs nobody", async () => {
  const writer = await findWriter();
  const data = tempDir();
  copyFileSync(join(writer.data, 'peer.key'), join(data, 'peer.key'));
  const twin = await peerNode({ data, genesis: genesisOf(writer), p2p: { etcd: etcd.urls } });
  await notReady(twin, /has the same peer id as this one; if this directory is a copy.*delete \S+peer\.key/);
  assert.match(twin.logs.join(), /has the same peer id/);
  await twin.stop();
  for (const api of nodes) await api.signup();
});

test('a second chain of the same name in one etcd is reported on both', async () => {
  const other = await peerNode({ p2p: { etcd: etcd.urls } });
  const unrelated = await peerNode({ figures: { symbol: 'ACME' }, p2p: { etcd: etcd.urls } });
  for (const [api, namesake] of [
    [other, nodes[0]],
    [nodes[0], other],
  ]) {
    const warning = await until(async () => (await statusOf(api)).cluster_warnings[0], 'the warning');
    assert.match(warning, new RegExp(`this etcd also holds chain ${(await statusOf(namesake)).chain_id}`));
  }
  assert.deepEqual((await statusOf(unrelated)).cluster_warnings, []);
});

test('the alert rules pass promtool, fire when they should, and name metrics that exist', async () => {
  const { code, out, err } = await runProgram('promtool', [
    'test',
    'rules',
    join(ROOT, 'test/node/cluster/alerts.yml'),
  ]);
  assert.equal(code, 0, out + err);
  const metrics = await nodes[0].read('/metrics');
  const named = new Set(readFileSync(join(ROOT, 'docs/run/alerts.yml'), 'utf8').match(/zeq_\w+/g));
  // These nodes have no Stripe and no witnesses.
  assert.deepEqual(
    [...named].filter((name) => !metrics.includes(`# TYPE ${name} `)),
    ['zeq_stripe_key_refused', 'zeq_payments_bought_nothing', 'zeq_unwitnessed_seconds', 'zeq_witness_evidence'],
  );
});

test('without etcd, each node gives one short reason, writes get busy, and reads are marked stale', async () => {
  const writer = await findWriter();
  const { zid, api_key: key } = await writer.write(
    '/api/auth/register',
    undefined,
    {},
    { 'x-forwarded-for': '192.0.2.2' },
  );
  nodes.push(await peerNode({ data: tempDir(), genesis: genesisOf(writer), p2p: { etcd: etcd.urls } }));
  for (const api of nodes) await sameHead(api, writer);
  await Promise.all(etcd.members.map((member) => member.kill('SIGKILL')));
  await Promise.all(
    nodes.map(async (api) => {
      await notReady(api, /^etcd is unavailable.*cut off/);
      const refusal = await api.post('/api/zeq/compute', key, FORCE);
      assertRefused(refusal, 503, 'busy', /etcd is unavailable/);
      assert.ok(refusal.body.message.length < 200, refusal.body.message);
      const { status, headers } = await api.get(`/api/tally/credits/${zid}`, key);
      assert.deepEqual([status, headers.get('zeq-stale'), (await statusOf(api)).standbys], [200, 'true', 0]);
    }),
  );
});

test.run();
