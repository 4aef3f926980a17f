// A real node in this process: LevelDB in a temporary directory, HTTP on a free loopback port.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { pino } from 'pino';
import { parseGenesisFile } from '../../dist/genesis/genesis.js';
import { nativeCrypto } from '../../dist/node/crypto/native-crypto.js';
import { dataDir, initDataDir } from '../../dist/node/directory/data-dir.js';
import { startNode } from '../../dist/node/node.js';
import { startServer } from '../../dist/rpc/http/server.js';
import { defer } from './suite.js';

const TEXT = { 'content-type': 'text/plain;charset=UTF-8' };
export const CREDIT = 10n ** 18n;
/** Costs 5 on ZEQ, is exact, and so mints 10. */
export const FORCE = { operators: ['KO42', 'NM19'], inputs: { mass: 2.5, acceleration: 9.81 } };
/** Keeps a worker busy for about `time` × 0.3 ms. */
export const oscillator = (time) => ({
  operators: ['ODE_OSCILLATOR'],
  inputs: { mass: 1, damping: 0, k: 1, x0: 1, time },
});

export function tempDir() {
  const path = mkdtempSync(join(tmpdir(), 'zeq-test-'));
  defer(() => rmSync(path, { recursive: true, force: true, maxRetries: 3 }));
  return path;
}

/** A data directory with fresh keys and ZEQ's figures, but for those given. */
export function newDataDir(figures = {}, format = undefined) {
  const path = tempDir();
  const text = JSON.stringify({ symbol: 'ZEQ', machine: 'zeq', ...figures });
  initDataDir(dataDir(path), parseGenesisFile(Buffer.from(text), nativeCrypto), format);
  return path;
}

/** Polls, ever less often, until `check` gives something true, and gives that. */
export async function until(check, what, timeoutMs = 60_000) {
  for (const startMs = Date.now(); Date.now() < startMs + timeoutMs; ) {
    const value = await check();
    if (value) return value;
    await sleep(Math.min(10 + (Date.now() - startMs) / 5, 200));
  }
  assert.fail(`waited ${timeoutMs} ms for ${what}`);
}

/** A clock that stands still. `pass` lets time go by; `set` moves the wall clock alone. */
export function fakeClock(start = '2030-03-10T12:00:00Z') {
  let wallMs = Date.parse(start);
  let monotonicMs = 0;
  return {
    nowMs: () => wallMs,
    monotonicMs: () => monotonicMs,
    pass(durationMs) {
      wallMs += durationMs;
      monotonicMs += durationMs;
    },
    set(time) {
      wallMs = Date.parse(time);
    },
  };
}

/** Plain HTTP to a node. `get` and `post` give `{ status, headers, body }`; the rest give the body of a success. */
export function apiAt(url, data) {
  const keyFile = join(data, 'operator.key');
  const operatorKey = existsSync(keyFile) ? readFileSync(keyFile, 'utf8').trim() : undefined;
  async function http(method, path, key, body, headers) {
    // `node:http` does less work for a request than `fetch` does.
    const sent = request(url + path, {
      method,
      headers: {
        'accept-encoding': 'gzip',
        ...(body !== undefined && TEXT),
        ...(key && { authorization: `Bearer ${key}` }),
        ...headers,
      },
    });
    const [response] = await once(
      sent.on('error', () => {}).end(typeof body === 'object' ? JSON.stringify(body) : body),
      'response',
    );
    const bytes = Buffer.concat(await response.toArray());
    const text = String(response.headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes);
    const isJson = response.headers['content-type']?.includes('json');
    return {
      status: response.statusCode,
      headers: new Headers(response.headers),
      body: isJson ? JSON.parse(text) : text,
    };
  }
  const get = (path, key, headers) => http('GET', path, key, undefined, headers);
  const post = (path, key, body, headers) => http('POST', path, key, body, headers);
  const ok = async (sent) => {
    const { status, body } = await sent;
    assert.ok(status < 300, `${status} ${JSON.stringify(body)}`);
    return body;
  };
  const grant = (zid, amount, reference = randomUUID()) =>
    ok(post('/api/admin/credits', operatorKey, { zid, amount, reference }));
  return {
    url,
    data,
    operatorKey,
    get,
    post,
    grant,
    read: (path, key) => ok(get(path, key)),
    write: (path, key, body, headers) => ok(post(path, key, body, headers)),
    rpc: async (method, params, key) => (await post('/rpc', key, { jsonrpc: '2.0', id: 1, method, params })).body,
    compute: ({ key }, body = FORCE) => ok(post('/api/zeq/compute', key, body)),
    credits: ({ zid, key }) => ok(get(`/api/tally/credits/${zid}`, key)),
    /** An account, with this many paid credits besides the welcome ones. */
    async signup(paid, body) {
      const { zid, api_key: key } = await ok(post('/api/auth/register', undefined, body));
      if (paid) await grant(zid, paid);
      return { zid, key };
    },
  };
}

/** Options: `figures` and `format` for a new chain or `data` for an old one, and any option of `startNode` or `startServer`. */
export async function testNode({ figures, format, data = newDataDir(figures, format), ...options } = {}) {
  const node = await startNode({ data, log: pino({ level: 'silent' }), ...options });
  defer(node.stop);
  const server = await startServer(node, { host: '127.0.0.1', port: 0, ...options });
  await node.network?.open();
  let stopping;
  const stop = () => (stopping ??= Promise.all([server.close(), node.engine.close()]).then(node.stop));
  defer(stop);
  return { ...apiAt(server.url, data), node, stop, drain: server.drain };
}

/** Asserts a refusal's status and code, and that its message matches. */
export function assertRefused({ status, body }, wantedStatus, code, pattern = /./) {
  assert.deepEqual([status, body.ok, body.error], [wantedStatus, false, code], JSON.stringify(body));
  assert.match(body.message, pattern);
}
