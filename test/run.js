// Runs each `*.test.js` in a process of its own, three at a time. Arguments are files, or words that a path must contain.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';

const FILE_TIMEOUT_MS = 900_000;
const COUNT = /\n# (\d+) (\d+) (\d+)\n/;

// Tests talk only to loopback, and reading these certificates slows the start of every process.
delete process.env.NODE_EXTRA_CA_CERTS;

const words = process.argv.slice(2);
const named = words.filter((word) => existsSync(word) && statSync(word).isFile());
const found = readdirSync(import.meta.dirname, { recursive: true })
  .filter((name) => name.endsWith('.test.js'))
  .map((name) => relative('.', join(import.meta.dirname, name)))
  .filter((path) => words.length === 0 || words.some((word) => path.includes(word)));
const isLong = (path) => /cluster|p2p|simulation|docs/.test(path);
const queue = [...new Set([...named, ...found.sort().sort((a, b) => isLong(b) - isLong(a))])];
const total = { passed: 0, failed: 0, skipped: 0 };

async function runFile(path) {
  const startMs = Date.now();
  const options = { timeout: FILE_TIMEOUT_MS, killSignal: 'SIGKILL', maxBuffer: 2 ** 26 };
  const { error, output } = await new Promise((resolve) => {
    execFile(process.execPath, [path], options, (error, out, err) => resolve({ error, output: out + err }));
  });
  const [passed = 0, counted = 0, skipped = 0] = COUNT.exec(output)?.slice(1).map(Number) ?? [];
  const failed = counted || Number(error !== null || passed + skipped === 0);
  total.passed += passed;
  total.failed += failed;
  total.skipped += skipped;
  console.log(`${failed ? 'FAIL' : 'ok  '} ${path} (${passed} in ${((Date.now() - startMs) / 1000).toFixed(1)} s)`);
  if (failed) console.log(output.replace(COUNT, '\n'));
  else for (const line of output.match(/^skipped: .*/gm) ?? []) console.log(`     ${line}`);
}

async function work() {
  while (queue.length > 0) await runFile(queue.shift());
}

await Promise.all([work(), work(), work()]);
console.log(`${total.passed} passed, ${total.failed} failed${total.skipped ? `, ${total.skipped} skipped` : ''}`);
process.exitCode = total.failed > 0 || total.passed + total.skipped === 0 ? 1 : 0;
