// npm run bench [-- --seconds N] [-- --scale]
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { dataDir } from '../../node/data-dir.js';
import { wholeNumber } from '../options.js';
import { cycle, httpRequest, type Load, type Measured, measure } from './load.js';
import { fund, type Subject, scratch, startSubject, storeBytes, zeq } from './subject.js';

const COMPUTE = { operators: ['KO42', 'NM19'], inputs: { mass: 2.5, acceleration: 9.81 } };
const [ACCOUNTS, CONNECTIONS, BATCH, QUERIES] = [1000, 128, 100, 500];

const WARM_UP_SECONDS = 4;

const { seconds, scale } = new Command('bench')
  .description(
    'Measures a node that it starts on loopback. Every compute is paid for, signed, and synced before its reply.',
  )
  .option('--seconds <number>', 'of each run', wholeNumber(1, 600), 10)
  .option('--scale', 'grow the chain to 100,000 and then 1,000,000 computes')
  .parse()
  .opts<{ seconds: number; scale?: boolean }>();

const data = scratch('writer');
writeFileSync(scratch('figures.json'), '{ "symbol": "ZEQ", "machine": "zeq", "welcome_credits": 0 }');
zeq('init', '--data', data, '--genesis', scratch('figures.json'));
let node = await startSubject(data);
const accounts = await fund(node, ACCOUNTS);
const singles = accounts.map(({ api_key }) => httpRequest('/api/zeq/compute', api_key, COMPUTE));

function show(name: string, figure: string): void {
  console.log(`${name.padEnd(44)}${figure}`);
}

function showLoad(name: string, { perSecond, p50Ms, p99Ms, errors }: Measured): void {
  show(name, `${Math.round(perSecond)}/s, p50 ${p50Ms.toFixed(2)} ms, p99 ${p99Ms.toFixed(2)} ms, ${errors} errors`);
  if (errors > 0) process.exitCode = 1;
}

async function timed(name: string, requests: Buffer[], load: Partial<Load> = {}): Promise<void> {
  const run = (length: number): Promise<Measured> =>
    measure({ port: node.port, connections: CONNECTIONS, ...load, next: cycle(requests, { seconds: length }) });
  await run(WARM_UP_SECONDS);
  showLoad(name, await run(seconds));
}

const computesOn = async ({ client }: Subject): Promise<number> => (await client.call('transparency_now')).envelopes;

/** Start-up is counted in both. */
async function audits(): Promise<void> {
  const computes = await computesOn(node);
  const { p2p, hash } = await node.client.call('chain_status');
  const rate = (startMs: number): string => `${Math.round((computes * 1000) / (performance.now() - startMs))}/s`;
  let startMs = performance.now();
  const follower = await startSubject(
    scratch(`follower-${computes}`),
    '--genesis',
    dataDir(data).genesis,
    '--follow',
    p2p[0] ?? '',
  );
  while ((await follower.client.call('chain_status')).hash !== hash) await sleep(100);
  show(`follower sync of ${computes} computes`, `${rate(startMs)}, ${Math.round(follower.peakMegabytes())} MB at most`);
  await Promise.all([follower.stop(), node.stop()]);
  startMs = performance.now();
  zeq('verify', '--data', data);
  show(`zeq verify --data of ${computes} computes`, rate(startMs));
  node = await startSubject(data);
}

async function speed(): Promise<void> {
  await timed(`single computes, ${CONNECTIONS} connections`, singles);
  await timed('the same, all on one account', singles.slice(0, 1));
  await audits();
  const calls = Array.from({ length: BATCH }, (_, id) => ({
    jsonrpc: '2.0',
    id,
    method: 'zeq_compute',
    params: COMPUTE,
  }));
  await timed(
    `JSON-RPC batches of ${BATCH}`,
    accounts.map(({ api_key }) => httpRequest('/rpc', api_key, calls)),
    { calls: BATCH },
  );
  await timed('one connection', singles, { connections: 1 });
}

/** Each query at places all over the chain, one at a time. */
async function queries(): Promise<void> {
  const { height, size } = await node.client.call('chain_status');
  const places = [];
  while (places.length < QUERIES) {
    const [mint] = (await node.client.call('chain_transitions', { type: 'mint', limit: 1, before: randomInt(size) }))
      .transitions;
    const account = accounts[randomInt(ACCOUNTS)];
    if (mint?.type === 'mint' && account) places.push({ ...account, token: mint.effects.token_id });
  }
  const seq = (): number => randomInt(size);
  const paths: Record<string, (place: { zid: string; token: string }) => string> = {
    blocks: () => `/api/chain/blocks?before=${1 + randomInt(height)}`,
    block: () => `/api/chain/blocks/${randomInt(height)}`,
    transitions: () => `/api/chain/transitions?before=${seq()}`,
    'transitions by type': () => `/api/chain/transitions?type=mint&before=${seq()}`,
    'transitions by account': ({ zid }) => `/api/chain/transitions?zid=${zid}&before=${seq()}`,
    "an account's envelopes": ({ zid }) => `/api/tally/envelopes/${zid}?before=${seq()}`,
    envelope: ({ token }) => `/api/chain/envelopes/${token}`,
    search: ({ token }) => `/api/chain/search?q=${token}`,
    'inclusion proof': () => `/api/chain/proof/${seq()}`,
    'consistency proof': () => `/api/chain/consistency?from=${seq()}`,
    receipt: ({ token }) => `/api/chain/receipts/${token}`,
    'transparency now': () => '/api/transparency/now',
    'transparency history': () => '/api/transparency/history?interval=minute',
    'transparency breakdown': ({ zid }) => `/api/transparency/breakdown?before=${zid}`,
  };
  for (const [name, pathOf] of Object.entries(paths)) {
    const requests = places.map((place) => httpRequest(pathOf(place), place.api_key));
    showLoad(
      `  ${name}`,
      await measure({ port: node.port, connections: 1, next: cycle(requests, { count: QUERIES }) }),
    );
  }
}

async function growth(): Promise<void> {
  for (const target of [100_000, 1_000_000]) {
    const count = target - (await computesOn(node));
    showLoad(
      `growing to ${target} computes`,
      await measure({ port: node.port, connections: CONNECTIONS, next: cycle(singles, { count }) }),
    );
    await timed('  single computes from there', singles);
    await queries();
    show('  resident memory', `${Math.round(node.peakMegabytes())} MB at most`);
    const computes = await computesOn(node);
    await node.stop('SIGKILL');
    show('  disk', `${Math.round(storeBytes(data) / computes)} bytes a compute`);
    const startMs = performance.now();
    node = await startSubject(data);
    show('  restart after SIGKILL', `${Math.round(performance.now() - startMs)} ms`);
    if (target === 100_000) await audits();
  }
}

console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}`);
await (scale ? growth() : speed());
await node.stop();
