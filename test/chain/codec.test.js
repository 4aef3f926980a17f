import assert from 'node:assert/strict';
import { decode, decodeCanonical, encode } from '../../dist/chain/codec.js';
import { amount, blob, flag, list, nullable, struct, text, uint } from '../../dist/chain/shape.js';
import { suite } from '../support/suite.js';

const test = suite('the codec');
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytes = (digits) => Buffer.from(digits, 'hex');

test('each value has the spelling that MessagePack gives it', () => {
  const table = [
    [uint, 127, '7f'],
    [uint, 128, 'cc80'],
    [uint, 65_536, 'ce00010000'],
    [uint, 2 ** 32 - 1, 'ceffffffff'],
    [uint, 2 ** 32, 'd30000000100000000'],
    [uint, Number.MAX_SAFE_INTEGER, 'd3001fffffffffffff'],
    [amount, 10n ** 21n, `b631${'30'.repeat(21)}`],
    [text(400), 'é', 'a2c3a9'],
    [text(400), 'a'.repeat(31), `bf${'61'.repeat(31)}`],
    [text(400), 'é'.repeat(16), `d920${'c3a9'.repeat(16)}`],
    [text(400), 'a'.repeat(255), `d9ff${'61'.repeat(255)}`],
    [text(400), 'é'.repeat(128), `da0100${'c3a9'.repeat(128)}`],
    [text(400), '\ufeffa', 'a4efbbbf61'],
    [text(400), `\ufeff${'a'.repeat(100)}`, `d967efbbbf${'61'.repeat(100)}`],
    [blob, bytes('0102'), 'c4020102'],
    [list(flag, 16), Array(16).fill(true), `dc0010${'c3'.repeat(16)}`],
    [struct({ b: nullable(uint), a: flag }), { a: false, b: null }, '92c0c2'],
  ];
  for (const [shape, value, digits] of table) {
    assert.equal(hex(encode(shape, value)), digits);
    assert.deepEqual(decodeCanonical(shape, bytes(digits)), value);
  }
});

test('every other spelling is refused', () => {
  const table = [
    [uint, 'cc01', /canonical/],
    [uint, 'd30000000000000001', /canonical/],
    [uint, 'cb3ff0000000000000', /does not use/],
    [uint, 'ff', /does not use/],
    [uint, 'd3ffffffffffffffff', /whole number/],
    [uint, '0101', /follow the end/],
    [amount, 'a23031', /amount/],
    [text(9), 'd90161', /canonical/],
    [text(9), 'a3eda080', /canonical|well-formed/],
    [list(uint, 9), '81a95f5f70726f746f5f5f01', /does not use/],
    [list(uint, 9), 'ddffffffff', /end too early/],
    [blob, 'c6ffffffff', /end too early/],
    [list(uint, 9), '91'.repeat(5000), /nested/],
  ];
  for (const [shape, digits, cause] of table) assert.throws(() => decodeCanonical(shape, bytes(digits)), cause, digits);
});

test('what could not be read back is not written', () => {
  assert.throws(() => encode(struct({ note: text(9) }), { note: '\ud800' }), /note: must be well-formed/);
  assert.throws(() => encode(amount, -1n), /amount/);
  assert.throws(() => encode(uint, 0.5), /whole number/);
});

test('later encodings leave earlier ones as they were', () => {
  const all = Array.from({ length: 5000 }, (_, index) => encode(text(400), `value ${index}`));
  for (const [index, each] of all.entries()) assert.equal(decode(text(400), each), `value ${index}`);
});

test.run();
