// The figures of docs/reference/limits.md, each at its value and just past it. Those of memory and streams are in rpc/exhaustion.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pack } from 'msgpackr';
import { decodeBlock, encodeBlock } from '../dist/chain/block.js';
import { encode } from '../dist/chain/codec.js';
import * as field from '../dist/chain/fields.js';
import { jcs } from '../dist/chain/jcs.js';
import { mint } from '../dist/chain/ops/mint.js';
import { refund } from '../dist/chain/ops/refund.js';
import { decodeAction } from '../dist/chain/transition.js';
import { parseGenesisFile } from '../dist/genesis/genesis.js';
import * as billing from '../dist/node/billing/limits.js';
import * as cluster from '../dist/node/cluster/limits.js';
import { nativeCrypto } from '../dist/node/crypto/native-crypto.js';
import * as p2p from '../dist/node/p2p/limits.js';
import { parseServicesFile } from '../dist/node/services/config/file.js';
import * as services from '../dist/node/services/config/limits.js';
import { guardedTime } from '../dist/node/time/clock.js';
import * as witness from '../dist/node/witness/limits.js';
import { parseSubmission } from '../dist/node/witness/protocol.js';
import { NO_FILE, swept } from '../dist/rpc/client/table/table.js';
import * as http from '../dist/rpc/contract/limits.js';
import { openShop } from './node/billing/shop.js';
import { sellingNode } from './support/backend.js';
import { sha256, zidOf } from './support/chain.js';
import { launch, ROOT, served, ZEQ } from './support/command.js';
import { FORCE, fakeClock, newDataDir } from './support/node.js';
import { computeMany } from './support/peers.js';
import { suite } from './support/suite.js';

const test = suite('the limits');
const KIB = 1024;
const MIB = 1024 * 1024;
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Each row is `[limit, attempt, refusal]`. An attempt is refused if it throws, or gives a reply that holds an error. */
async function assertEdges(rows) {
  for (const [name, [limit, attempt, refusal]] of Object.entries(rows)) {
    const errorAt = async (size) => {
      try {
        const { status, body } = (await attempt(size)) ?? {};
        return status >= 300 || [body].flat().some((each) => each?.error) ? JSON.stringify(body) : undefined;
      } catch (error) {
        return error.message;
      }
    };
    assert.equal(await errorAt(limit), undefined, `${name}, at ${limit}`);
    assert.match((await errorAt(limit + 1)) ?? 'accepted', refusal, `${name}, past ${limit}`);
  }
}

test('of the format and the genesis', async () => {
  const closing = { zid: zidOf(1), charge: 1, chargedMs: 1 };
  const signed = { ...closing, precisionPpt: 0, digest: null, signer: sha256(''), signature: 'ab'.repeat(64) };
  const genesis = (figures, bytes = 0) =>
    parseGenesisFile(
      Buffer.from(`${JSON.stringify({ symbol: 'ZEQ', machine: 'zeq', ...figures })} //`.padEnd(bytes)),
      nativeCrypto,
    );
  const signature = 'ab'.repeat(64);
  const block = (padding) =>
    encodeBlock({ header: padding, signature, checkpointSignature: signature, transitions: [] });
  // No op is that large, so the padding stands for the effects, which a verifier does not read.
  const transition = (padding) => pack([0, 0, 'upgrade', null, [2], padding]);
  const ofSize = (size, make) => make(Buffer.alloc(2 * size - make(Buffer.alloc(size)).length));
  const keyOf = (index) => nativeCrypto.signer(sha256(`${index}`)).publicKey;
  const keys = (count) => ({ root: keyOf(-1), writers: many(count, keyOf), operator_key_hash: sha256('') });
  await assertEdges({
    block: [MIB, (size) => decodeBlock(ofSize(size, block)), /at most 1048576/],
    transition: [20 * KIB, (size) => decodeAction(ofSize(size, transition)), /size limit/],
    work: [17 * KIB, (size) => encode(mint.op, { ...signed, work: 'a'.repeat(size) }), /^work/],
    nesting: [15, (size) => jcs(JSON.parse('['.repeat(size) + ']'.repeat(size)), 1), /nested/],
    id: [32, (size) => encode(field.operatorId, 'A'.repeat(size)), /must be/],
    domain: [32, (size) => encode(field.domainName, 'a'.repeat(size)), /must be/],
    tier: [32, (size) => encode(field.tierName, 'a'.repeat(size)), /must be/],
    reference: [200, (size) => encode(field.reference, 'a'.repeat(size)), /must be/],
    message: [
      400,
      (size) => encode(refund.op, { ...closing, reason: 'failed', message: 'a'.repeat(size) }),
      /^message/,
    ],
    cents: [10 ** 10, (size) => encode(field.cents, size), /must be/],
    time: [Date.UTC(10_000) - 1, (size) => encode(field.time, size), /must be/],
    name: [128, (size) => genesis({ name: 'a'.repeat(size) }), /name: /],
    figure: [10 ** 15, (size) => genesis({ foundation_pot: `${size}` }), /foundation_pot/],
    writers: [16, (size) => genesis({ keys: keys(size) }), /writers/],
    tiers: [32, (size) => genesis({ tiers: many(size, (n) => ({ name: `t${n}`, usd: 1, credits: 1 })) }), /tiers/],
    allocations: [
      200_000,
      (size) => genesis({ allocations: many(size, (n) => ({ zid: zidOf(n), credits: 1 })) }),
      /allocations/,
    ],
    genesis: [64 * MIB, (size) => genesis({}, size), /more than 67108864/],
  });
});

test('of requests, keys and computes', async () => {
  const sold = many(65, (n) => ({ id: `S${n}`, url: 'http://127.0.0.1:1', price: { max: '1' } }));
  const api = await sellingNode(sold, { figures: {} });
  const ann = await api.signup(10_000);
  const compute = (body, headers) => api.post('/api/zeq/compute', ann.key, body, headers);
  const withMass = (mass) => compute({ ...FORCE, inputs: { mass, acceleration: 1 } });
  const formula = (text, inputs = {}) => compute({ operators: ['FORMULA'], formula: text, inputs });
  const addKey = (terms) => api.post('/api/auth/keys', ann.key, terms);
  const pulse = { jsonrpc: '2.0', id: 1, method: 'zeq_pulse' };
  const names = (size) => many(size, (n) => `x${n}`);
  const entropy = (size) => ({ probabilities: many(size, () => `${1 / size} ± 1e-12`) });
  await assertEdges({
    'REST body': [256 * KIB, (size) => compute(JSON.stringify(FORCE).padEnd(size)), /too_large/],
    'JSON-RPC body': [MIB, (size) => api.post('/rpc', ann.key, JSON.stringify(pulse).padEnd(size)), /too_large/],
    batch: [500, (size) => api.post('/rpc', ann.key, Array(size).fill(pulse)), /1 to 500/],
    rows: [1000, (size) => api.get(`/api/chain/transitions?limit=${size}`), /"limit: /],
    'idempotency key': [255, (size) => compute(FORCE, { 'idempotency-key': 'k'.repeat(size) }), /idempotency_key/],
    purchase: [
      10 ** 15,
      (size) => api.post('/api/admin/credits', api.operatorKey, { zid: ann.zid, amount: size, reference: 'r' }),
      /"amount: /,
    ],
    "a key's name": [100, (size) => addKey({ name: 'n'.repeat(size) }), /"name: /],
    "a key's services": [64, (size) => addKey({ services: many(size, (n) => `S${n}`) }), /"services: .*64/],
    operators: [
      16,
      (size) => compute({ ...FORCE, operators: ['KO42', ...Array(size - 1).fill('NM19')] }),
      /"operators: /,
    ],
    list: [
      256,
      (size) => compute({ operators: ['CS47'], inputs: { probabilities: Array(size).fill(1 / size) } }),
      /bad_input/,
    ],
    quantity: [200, (size) => withMass('1 kg'.padEnd(size)), /at most 200/],
    number: [64, (size) => withMass('1.'.padEnd(size, '0')), /at most 64/],
    unit: [
      64,
      (size) => withMass({ value: 1, unit: `${'(m/m)*'.repeat(10)}${' '.repeat(size - 62)}kg` }),
      /longer than 64/,
    ],
    formula: [500, (size) => formula('1 + 1'.padStart(size)), /"formula: .*500/],
    "a formula's names": [
      24,
      (size) => formula(names(size).join('+'), Object.fromEntries(names(size).map((n) => [n, 1]))),
      /at most 24/,
    ],
    "a formula's depth": [32, (size) => formula(`${'('.repeat(size - 1)}1${')'.repeat(size - 1)}`), /nested/],
    'uncertain inputs': [
      32,
      (size) => compute({ operators: ['CS47', 'FORMULA'], formula: 'entropy_bits', inputs: entropy(size) }),
      /at most 32/,
    ],
    'checked rows': [
      500,
      (size) => api.post('/api/zeq/check', ann.key, { ...FORCE, rows: Array(size).fill({}) }),
      /"rows: /,
    ],
    'API keys': [
      20,
      async (size) => {
        while ((await api.read('/api/auth/keys', ann.key)).keys.length < size - 1) await addKey({});
        return addKey({});
      },
      /"ok":false/,
    ],
  });
  await computeMany(api, ann, 100);
  assert.equal((await api.read('/api/chain/transitions')).transitions.length, 50);
  for (const [precision, status] of [
    [1e-9, 200],
    [0.99e-9, 400],
    [1e-3, 200],
    [1.01e-3, 400],
  ]) {
    assert.equal((await compute({ ...FORCE, precision })).status, status, `${precision}`);
  }
});

test('of rates, on a node that is started with no flag for them', async () => {
  const data = newDataDir();
  const api = await served(launch(process.execPath, [ZEQ, 'start', '--data', data, '--port', '0', '--no-p2p']), data);
  const codesOf = async (key, count, method, params) => {
    const { body } = await api.post('/rpc', key, Array(count).fill({ jsonrpc: '2.0', id: 1, method, params }));
    return body.map(({ error }) => error?.data.status ?? 200);
  };
  const ann = await api.signup();
  const bob = await api.signup();
  assert.deepEqual(await codesOf(undefined, 59, 'auth_register'), [...Array(58).fill(200), 429]);
  const calls = await Promise.all([500, 500, 1].map((count) => codesOf(ann.key, count, 'zeq_pulse')));
  assert.deepEqual(calls.flat().sort(), [...Array(1000).fill(200), 429]);
  const miss = { operators: ['NM19'], inputs: { mass: '1 ± 1', acceleration: 1 } };
  assert.deepEqual(await codesOf(bob.key, 101, 'zeq_compute', miss), [...Array(100).fill(422), 429]);
});

test('of files, tables, the clock and witnesses', async () => {
  const around = { params: { stepZeqali: 1n, tiers: [] }, operatorIds: [], env: {} };
  const file = (count, more, bytes = 0) => {
    const declared = many(count, (n) => ({ id: `S${n}`, url: 'http://127.0.0.1:1', price: { max: '1' }, ...more }));
    return parseServicesFile(Buffer.from(JSON.stringify({ services: declared }).padEnd(bytes)), around);
  };
  const jump = (aheadMs) => {
    const clock = fakeClock();
    const now = guardedTime(clock);
    clock.set(new Date(now() + aheadMs).toISOString());
    const time = now();
    if (time instanceof Error) throw time;
  };
  await assertEdges({
    'services file': [MIB, (size) => file(1, {}, size), /more than 1048576/],
    services: [256, (size) => file(size), /services: /],
    meters: [16, (size) => file(1, { usage: Object.fromEntries(many(size, (n) => [`m${n}`, '/a'])) }), /16 meters/],
    sweep: [100_000, (size) => swept(NO_FILE, ['r', `1..2:${size}`]), /2 to 100000/],
    clock: [14 * 86_400_000, jump, /jumped/],
    'lines of a proof': [
      63,
      (size) => parseSubmission(`old 1\n${`${'A'.repeat(43)}=\n`.repeat(size)}\nnote\n`),
      /more than 63/,
    ],
  });
});

test('of billing', async () => {
  const shop = await openShop({ figures: { usd_per_credit: '0.01', foundation_pot: 10 ** 9 } });
  const ann = await shop.api.signup();
  const swap = (credits) => shop.api.post('/api/billing/swap', ann.key, { credits });
  await assertEdges({
    'the largest Checkout': [99_999_999, swap, /bad_input/],
    'the smallest': [-50, (size) => swap(-size), /bad_input/],
  });
});

/** These would take minutes or gigabytes to reach. This only holds the page to the code. */
test('the page has the figures of the code', () => {
  const page = readFileSync(join(ROOT, 'docs/reference/limits.md'), 'utf8').replace(/\[(.*?)\]\(.*?\)/g, '$1');
  // A row's figure, without the flag or the remark that follows it.
  const rows = new Map([...page.matchAll(/^\| (.*?) +\| (.*?)(?:;| \(|, of which| +\|)/gm)].map((row) => row.slice(1)));
  const count = (value) => value.toLocaleString('en-US');
  const s = (ms) => `${count(ms / 1000)} s`;
  const mib = (bytes) => `${count(bytes / MIB)} MiB`;
  const { TIMEOUTS: waits } = http;
  const figures = {
    Connections: count(http.MAX_CONNECTIONS),
    'Time for a request to arrive': s(waits.requestMs),
    'Requests being answered': count(http.MAX_OPEN_REQUESTS),
    'The wait of one more request for a place': s(waits.placeMs),
    'Memory for replies that are being built or sent': `${mib(http.MAX_REPLY_MEMORY_BYTES)} together`,
    'Reads that wait for that memory': count(http.MAX_WAITING_READS),
    'The wait of such a read': s(waits.memoryMs),
    'A caller that reads nothing of its reply': `Dropped after ${s(waits.stallMs)}`,
    'The same, while others wait for memory': `Dropped after ${s(waits.contendedStallMs)}`,
    "A service's `concurrency`": count(services.MAX_CONCURRENCY),
    "A service's `timeout_s`": s(1000 * services.MAX_TIMEOUT_SECONDS),
    'A request or a reply': mib(services.MAX_BODY_BYTES),
    'Open calls, over all services': count(services.MAX_OPEN_CALLS),
    'The slowest upload': `${services.MIN_UPLOAD_BYTES / KIB} KiB in ${s(services.STALL_MS)}`,
    'Memory for one body of a call': `${services.MEMORY_BYTES_PER_BODY / KIB} KiB`,
    'Memory for all such bodies': mib(services.MEMORY_BYTES),
    'Disk for the bodies of open calls': mib(services.DEFAULT_SPOOL_MB * MIB),
    'Disk for kept outputs': mib(services.DEFAULT_OUTPUT_MB * MIB),
    "Disk for one account's kept outputs": mib(services.DEFAULT_OUTPUT_MB_PER_ACCOUNT * MIB),
    "Disk for one account's free replies": mib(services.REJECTION_BYTES_PER_ACCOUNT),
    "Room for a failover in the deadline of a runner's hold": s(services.FAILOVER_ROOM_MS),
    'Room in it for a queue with no `queue_timeout_s`': `${services.MAX_QUEUE_ROOM_MS / 86_400_000} days`,
    'A silent runner, before its holds are released': s(services.RUNNER_GONE_MS),
    "The life of a reporter's hold": s(1000 * http.MAX_HOLD_SECONDS),
    "Reporters' open holds on one account": count(services.MAX_REPORTED_HOLDS_PER_ACCOUNT),
    "Reporters' open holds on all accounts": count(services.MAX_REPORTED_HOLDS),
    'Connections to peers': count(p2p.MAX_PEERS),
    'Streams of one peer': count(p2p.MAX_STREAMS_PER_PEER),
    'Those that carry service calls': count(p2p.MAX_TUNNELS_PER_PEER),
    'Bytes that a peer leaves unread': mib(p2p.MAX_UNSENT_BYTES),
    'Forwarded writes being answered': count(p2p.MAX_OPEN_CALLS),
    'Memory for them': mib(p2p.MAX_OPEN_CALL_BYTES),
    'A silent peer, before it is dialled again': s(p2p.SILENCE_MS),
    "A peer's time to reply": s(p2p.REPLY_TIMEOUT_MS),
    'The ban of a peer that sent a bad block or message': `${p2p.BAN_MS / 60_000} minutes`,
    "A forwarded write's wait for a writer": s(p2p.FIND_WRITER_MS),
    'Its wait for its block': s(p2p.AWAIT_BLOCK_MS),
    "The writer's lease": s(1000 * cluster.LEASE_SECONDS),
    'One call to etcd': s(cluster.CALL_TIMEOUT_MS),
    'A call to Stripe': s(billing.STRIPE_TIMEOUT_MS),
    "The age of an event's signature": s(1000 * billing.MAX_SIGNATURE_AGE_SECONDS),
    'Billing requests under way, for one account': count(billing.MAX_WAITING_REQUESTS),
    'Checkpoints sent to a witness': `One a second, slowing to one in ${s(witness.MAX_BACKOFF_ROUNDS * witness.ROUND_MS)} while it fails`,
    "A witness's time to answer": s(witness.WITNESS_TIMEOUT_MS),
    'Requests that wait for a cosigning follower to catch up': count(witness.MAX_WAITING_REQUESTS),
    'The wait of each': s(witness.CATCH_UP_MS),
    'Conflicting checkpoints that a witness keeps': `The first ${witness.MAX_EVIDENCE} of each kind, proven and not`,
  };
  for (const [what, figure] of Object.entries(figures)) assert.equal(rows.get(what), figure, what);
});

test.run();
