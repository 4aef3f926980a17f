// The resident memory of the built command, under callers who try to use it up. It takes a minute, so it needs LONG=1.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { spawnNode } from '../support/command.js';
import { newDataDir, until } from '../support/node.js';
import { collected, getRequest, postRequest, rawSocket, rawSockets } from '../support/sockets.js';
import { suite } from '../support/suite.js';
import { growLarge, LARGE_PAGE } from './large.js';

const test = suite('resident memory', { timeoutMs: 600_000, lacks: process.env.LONG ? undefined : 'LONG=1' });
const MIB = 2 ** 20;

test('stays under 500 MB', async () => {
  const api = await spawnNode(newDataDir());
  const ann = await growLarge(api);
  const peakMegabytes = () =>
    Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${api.child.pid}/status`, 'utf8'))[1]) / 1024;
  const reads = JSON.stringify(Array(80).fill({ jsonrpc: '2.0', id: 1, method: 'zeq_operators' }));
  const stalled = await rawSocket(api, 'GET /');
  const startMs = performance.now();
  const stalledMs = new Promise((resolve) => stalled.resume().on('close', () => resolve(performance.now() - startMs)));

  // Each load stays while the next ones come.
  const loads = {
    'large pages, unread': () => rawSockets(api, 200, getRequest(LARGE_PAGE)),
    'unfinished bodies': () => rawSockets(api, 400, postRequest('/rpc', ' '.repeat(MIB - 1), { length: MIB })),
    'event streams, unread': () => rawSockets(api, 256, getRequest('/api/chain/events?after=-1')),
    'batches of reads, unread': () => rawSockets(api, 200, postRequest('/rpc', reads)),
    'pipelined documents, unread': () => rawSockets(api, 100, getRequest('/openapi.json').repeat(500)),
  };
  for (const [name, load] of Object.entries(loads)) {
    await load();
    await sleep(8000);
    await until(async () => (await api.get('/api/zeq/pulse')).status === 200, 'the node to serve');
    await api.compute(ann);
    console.log(`${name}: ${peakMegabytes().toFixed(0)} MB at most so far`);
  }
  const backup = collected(await rawSocket(api, getRequest('/api/chain/export', api.operatorKey)));
  await until(() => backup.text.endsWith('\r\n0\r\n\r\n'), 'the backup');
  console.log(`a stalled request was dropped after ${((await stalledMs) / 1000).toFixed(1)} s`);
  assert.ok(peakMegabytes() < 500, `${peakMegabytes()} MB`);
});

test.run();
