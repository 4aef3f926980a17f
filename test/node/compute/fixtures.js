import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createEngine } from '../../../dist/node/compute/engine.js';
import { defer } from '../../support/suite.js';

export const TEST_MODULE = join(import.meta.dirname, 'unruly-operators.js');

/** The rows that reference.py wrote. */
export function reference(kind) {
  const lines = readFileSync(join(import.meta.dirname, 'reference.jsonl'), 'utf8').trim();
  const rows = lines.split('\n').map((line) => JSON.parse(line));
  const found = rows.filter((row) => row.kind === kind);
  assert.ok(found.length > 0, `no rows of kind ${kind}`);
  return found;
}

export async function openEngine(options = {}) {
  const engine = await createEngine(options);
  defer(() => engine.close());
  return engine;
}

export function outcomeOf(engine, operators, inputs, precision) {
  return engine.reserve('ZEQ07000000001').solve(engine.prepare({ operators, inputs, precision }));
}

/** The last result of a compute that has to succeed. */
export async function resultOf(engine, operators, inputs, precision) {
  const outcome = await outcomeOf(engine, operators, inputs, precision);
  assert.ok(outcome.ok, `${operators} ${JSON.stringify(inputs)}: ${outcome.message}`);
  return outcome.results.at(-1);
}

export function assertClose(actual, expected, share, what = 'value') {
  assert.ok(Math.abs(actual - expected) <= share * Math.abs(expected), `${what}: ${actual} is not ${expected}`);
}

export function assertRefused(engine, request, message) {
  assert.throws(() => engine.prepare(request), { name: 'Refusal', code: 'bad_input', message });
}

/** A folder outside any project. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'zeq operators '));
  defer(() => rmSync(folder, { recursive: true }));
  return folder;
}

export function writeModule(source) {
  const path = join(scratchFolder(), 'operators.mjs');
  writeFileSync(path, source);
  return path;
}
