// The README's stories, run as they stand there. Only the ports differ.
import assert from 'node:assert/strict';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch, ROOT, runProgram, served } from './command.js';
import { tempDir, until } from './node.js';
import { freePort } from './sockets.js';

const [FIRST, MODEL, MODEL_CUSTOMER, FORK, FORK_CUSTOMERS, PHYSICS] = [
  ...readFileSync(join(ROOT, 'README.md'), 'utf8').matchAll(/```sh\n(.*?)```/gs),
].map(([, text]) => text);

/**
 * Runs the commands that start a node in one shell, and gives a function that runs a story in another. With `bin`, the
 * folder of an installed `zeq`, the commands are changed as the README's part on installing says. `npx` defines a stand-in.
 */
async function stage({ cwd, bin, npx = '' }, start, more = {}) {
  const env = {
    ZEQ_PORT: '0',
    npm_config_cache: tempDir(),
    npm_config_offline: 'true',
    npm_config_update_notifier: 'false',
    ...(bin && { PATH: `${bin}:${process.env.PATH}` }),
    ...more,
  };
  const spelled = (text) =>
    bin ? text.replaceAll('npx zeq', 'zeq').replace(/npm start( --)?/, 'zeq start') : npx + text;
  const api = await served(launch('sh', ['-ec', spelled(start)], { cwd, env, detached: true }), cwd);
  async function tell(story) {
    const script = spelled(story).replaceAll('http://127.0.0.1:7777', api.url);
    const { code, out, err } = await runProgram('sh', ['-ec', script], { cwd, env: { ...env, ZEQ_URL: api.url } });
    assert.equal(code, 0, err);
    return out;
  }
  return { api, tell };
}

export async function modelStory(place) {
  const port = await freePort();
  symlinkSync(join(ROOT, 'test/fixtures/models/tiny.gguf'), join(place.cwd, 'model.gguf'));
  const small = { LLAMA_OFFLINE: '1', LLAMA_ARG_THREADS: '1', LLAMA_ARG_CTX_SIZE: '2048' };
  const { tell } = await stage(place, MODEL.replaceAll('8080', port), small);
  await until(async () => (await fetch(`http://127.0.0.1:${port}/health`).catch(() => {}))?.ok, 'llama-server');
  const out = await tell(MODEL_CUSTOMER);
  const { usage } = JSON.parse(out.slice(out.indexOf('\r\n\r\n')));
  // The tiny model never stops by itself. A bill is rounded up to a whole credit.
  assert.equal(usage.completion_tokens, 100);
  assert.match(out, new RegExp(`^zeq-cost: ${4 + Math.ceil(usage.prompt_tokens / 100)}\r$`, 'im'));
}

export async function forkStory(place) {
  const { cwd } = place;
  const PORT = String(await freePort());
  const services = join(cwd, 'genesis/examples/services.jsonc');
  writeFileSync(services, readFileSync(services, 'utf8').replace(':8000', `:${PORT}`));
  const { api, tell } = await stage(place, FORK, { PORT });
  assert.match(await tell(FORK_CUSTOMERS), /Granted 100 ACME.*Sent ZT-acme-.*Valid: .* KEYWORDS .*words = 11\b/s);
  // Two calls of 1.51, of which 2.5 are free credits. The user's share of the other 0.52 is 70%, rounded down.
  const { zid, api_key: key } = JSON.parse(readFileSync(join(cwd, 'bob-wallet.json')));
  assert.equal((await api.credits({ zid, key })).envelopes.your_share_total, 0.36);
  assert.deepEqual(
    (await api.read('/api/operators')).operators.map(({ id }) => id),
    ['KO42'],
  );
}

export async function physicsStory(place) {
  const [start, test] = FIRST.split('\n');
  assert.match(test, /^npm test /);
  const { tell } = await stage(place, start);
  assert.match(await tell(PHYSICS), /force = 8670\.94 ± 0\.19 N.*Valid: ZT-zeq-.*462962\.96\d* J/s);
}
