import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { METHODS } from '../dist/rpc/contract/methods.js';
import { copyCheckout } from './support/checkout.js';
import { launch, ROOT, runProgram, served } from './support/command.js';
import { tempDir } from './support/node.js';
import { suite } from './support/suite.js';

const test = suite('the docs');

test(
  "the README's first screen takes a newcomer from `npm start` to a paid envelope that is sent",
  async () => {
    const [start, story] = [...readFileSync(join(ROOT, 'README.md'), 'utf8').matchAll(/```sh\n(.*?)```/gs)].map(
      ([, text]) => text,
    );
    const cwd = copyCheckout({ built: true });
    const env = {
      ZEQ_PORT: '0',
      npm_config_cache: tempDir(),
      npm_config_offline: 'true',
      npm_config_update_notifier: 'false',
    };
    const api = await served(launch('sh', ['-c', start], { cwd, env, detached: true }), join(cwd, 'zeq-data'));
    const { code, out, err } = await runProgram('sh', ['-ec', story], { cwd, env: { ...env, ZEQ_URL: api.url } });
    assert.equal(code, 0, err);
    assert.match(out, /Claimed 0.*force = 8670\.939.* N.*Granted 100 ZEQ.*Sent ZT-zeq-\S+ with 8 ZEQ.*Valid: ZT-zeq-/s);
    const { zid, api_key: key } = JSON.parse(readFileSync(join(cwd, 'bob-wallet.json')));
    assert.equal((await api.credits({ zid, key })).envelopes.your_share_total, 8);
  },
  { timeoutMs: 400_000 },
);

test('the list of methods is the method table; WRITE_DOCS=1 writes it again', () => {
  const path = join(ROOT, 'docs/api.md');
  const rows = [...METHODS].map(
    ([name, { route, access, summary }]) => `| \`${route}\` | \`${name}\` | ${access} | ${summary} |`,
  );
  const table = ['| Route | Method | Access | Does |', '| --- | --- | --- | --- |', ...rows].join('\n');
  const text = readFileSync(path, 'utf8');
  const wanted = text.replace(/(<!-- methods -->).*(<!-- \/methods -->)/s, (_, start, end) =>
    [start, table, end].join('\n\n'),
  );
  const unpadded = (markdown) => markdown.replace(/ +/g, ' ').replace(/-{3,}/g, '---');
  if (process.env.WRITE_DOCS) writeFileSync(path, wanted);
  assert.equal(unpadded(readFileSync(path, 'utf8')), unpadded(wanted));
});

test('every link leads to a file and a heading', () => {
  const pages = [
    'README.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  for (const page of pages.map((name) => join(ROOT, name))) {
    for (const [link, file, anchor] of readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert.ok(existsSync(target), `${page}: ${link}`);
      if (anchor)
        assert.match(
          readFileSync(target, 'utf8'),
          new RegExp(`^#+ ${anchor.replaceAll('-', '\\W+')}$`, 'im'),
          `${page}: ${link}`,
        );
    }
  }
});

test.run();
