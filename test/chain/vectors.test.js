import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { portableCrypto } from '../../dist/chain/crypto.js';
import { jcs } from '../../dist/chain/jcs.js';
import { verifyConsistency, verifyInclusion } from '../../dist/chain/merkle.js';
import { sharedPath, suite } from '../support/suite.js';

const test = suite('public vectors', { shared: ['vectors'] });
const read = (name) => readFileSync(sharedPath(`vectors/${name}`), 'utf8');
const bytes = (text) => Buffer.from(text ?? '', 'base64');

function checkAll(name, verify) {
  const cases = read(name).trim().split('\n').map(JSON.parse);
  assert.equal(cases.length, 98);
  for (const each of cases)
    assert.equal(verify(each, (each.proof ?? []).map(bytes)), !each.wantErr, JSON.stringify(each));
}

test('RFC 6962 inclusion', () => {
  checkAll('merkle-inclusion.jsonl', ({ leafIdx, leafHash, treeSize, root }, path) =>
    verifyInclusion(
      portableCrypto,
      { index: leafIdx, hash: bytes(leafHash) },
      { size: treeSize, root: bytes(root) },
      path,
    ),
  );
});

test('RFC 6962 consistency', () => {
  checkAll('merkle-consistency.jsonl', ({ size1, root1, size2, root2 }, path) =>
    verifyConsistency(portableCrypto, { size: size1, root: bytes(root1) }, { size: size2, root: bytes(root2) }, path),
  );
});

test('RFC 8785', () => {
  const cases = JSON.parse(read('jcs.json'));
  assert.equal(cases.length, 6);
  for (const { input, canonical } of cases) assert.equal(jcs(JSON.parse(input)), canonical);
});

test.run();
