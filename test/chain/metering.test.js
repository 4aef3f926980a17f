// The scanner against JSON.parse, and the meters over each framing.
import assert from 'node:assert/strict';
import { metersOf, metersText, parseMeters, quantitiesOf, usageOf } from '../../dist/chain/metering/meters.js';
import { placesOf } from '../../dist/chain/metering/pointer.js';
import { ReplyReader, searchFor } from '../../dist/chain/metering/reply-reader.js';
import { JsonScanner, parseFound } from '../../dist/chain/metering/scanner.js';
import { Refusal } from '../../dist/chain/refusal.js';
import { jsonText, KEYS, slicesOf } from '../support/json.js';
import { seeded } from '../support/random.js';
import { suite } from '../support/suite.js';

const test = suite('metering');

function scan(slices, pointers) {
  const scanner = new JsonScanner(placesOf(pointers), 128);
  for (const slice of slices) scanner.push(slice);
  scanner.end();
  return scanner;
}

test('the scanner agrees with JSON.parse on random bodies, whole and damaged, split at random places', () => {
  const random = seeded('scanner');
  const pointers = [[], ...KEYS.flatMap((first) => [[first], ...KEYS.map((second) => [first, second])])];
  const own = (value, name) =>
    typeof value === 'object' && Object.hasOwn(value ?? {}, name) ? value[name] : undefined;
  const seen = { valid: 0, invalid: 0 };
  for (let round = 0; round < 4000; round++) {
    let bytes = Buffer.from(jsonText(random));
    if (random.chance(0.5)) {
      const at = random.int(bytes.length);
      const added = Buffer.from(random.pick(['', ...'{}[]:,"\\0-+.eEu \n\0\ufeff']));
      bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + random.int(2))]);
    }
    const scanner = scan(slicesOf(random, bytes), pointers);
    let document;
    try {
      document = JSON.parse(bytes.toString());
    } catch {}
    assert.equal(scanner.fault === undefined, document !== undefined, bytes.toString());
    seen[document === undefined ? 'invalid' : 'valid']++;
    if (document === undefined) continue;
    for (const pointer of pointers) {
      assert.deepEqual(parseFound(scanner.at(pointer)), pointer.reduce(own, document), `${pointer} in ${bytes}`);
    }
  }
  assert.ok(seen.valid > 1000 && seen.invalid > 1000);
});

test('it agrees with JSON.parse on every byte at every place of a string', () => {
  for (const around of [0x20, 0x23, 0x5d, 0x6e, 0x80, 0xa2, 0xdc, 0xff]) {
    for (let at = 1; at <= 9; at++) {
      for (let byte = 0; byte < 256; byte++) {
        const bytes = Buffer.from([0x22, ...Array(9).fill(around), 0x22]).fill(byte, at, at + 1);
        let isValid = true;
        try {
          JSON.parse(bytes.toString('latin1'));
        } catch {
          isValid = false;
        }
        assert.equal(scan([bytes], []).fault === undefined, isValid, bytes.toString('hex'));
      }
    }
  }
});

test('a value is kept up to 64 KiB, wherever it lies in a long body', () => {
  const random = seeded('long');
  const document = { before: 'x'.repeat(200_000), fits: 'y'.repeat(65_534), long: 'z'.repeat(65_535) };
  const bytes = Buffer.from(JSON.stringify(document));
  for (const most of [50, 5000, 100_000]) {
    const scanner = scan(slicesOf(random, bytes, most), [['fits'], ['long']]);
    assert.equal(parseFound(scanner.at(['fits'])), document.fits);
    assert.deepEqual([scanner.at(['long']).kind, parseFound(scanner.at(['long']))], ['string', undefined]);
  }
});

function read(slices, sources = { units: '/usage/units' }) {
  const reader = new ReplyReader(searchFor(metersOf(sources)));
  for (const slice of slices) reader.push(slice);
  reader.end();
  return reader;
}

test('the bytes alone say how a reply is framed, however they are split', () => {
  const random = seeded('framing');
  const units = (count) => `{"usage":{"units":${count}}}`;
  const long = `"text":"${'é'.repeat(40_000)}"`;
  for (const [text, count, ...facts] of [
    [units(3), 3, 'hasData', 'isCurrent'],
    [`\ufeff${' '.repeat(99)}\n\n{\r\n "usage":\n\n  { "units": 3 }\n}\n`, 3, 'hasData', 'isCurrent'],
    [`${units(3)} x`, undefined, 'hasData'],
    [`${units(1)}\nnot JSON\n${units(2)}\n{"usage":null}\n`, 2, 'hasData'],
    [`{"a":1}\n{${long},"usage":{"units":5}}`, 5, 'hasData', 'isCurrent'],
    [`data: ${units(1)}\r\rdata:{"usage":\r\ndata: {"units":2}}\r\n\r\ndata: [DONE]\n\n`, 2, 'hasData', 'isCurrent'],
    ['data: {"usage":{"\\u0075nits":7}}', 7, 'hasData', 'isCurrent'],
    [`data: ${units(1)}\n\ndata: {${long}`, 1, 'hasData'],
    [`data: {"text":${JSON.stringify(`\n\ndata: ${units(9)}\n\n`)}}\n\n`, undefined, 'hasData'],
    [`: ${units(1)}\n\nevent: ping\nid: 1\ndata:\n\ndata: [DONE]\n\n`, undefined],
    ['', undefined],
    ['data: {"error":{"code":500}}\n\ndata: [DONE]\n\n', undefined, 'hasData', 'endsInError'],
    ['event: error\ndata: overloaded\n\n', undefined, 'hasData', 'endsInError'],
    ['data: {"type":"response.failed"}\n\n', undefined, 'hasData', 'endsInError'],
    ['{"a":1}\n{"error":"out of memory"}\n', undefined, 'hasData', 'endsInError'],
    ['data: {"error":"slow"}\n\ndata: {"error":null,"text":"error"}\n\n', undefined, 'hasData'],
  ]) {
    for (const most of [1e6, 40, 2]) {
      const reader = read(slicesOf(random, Buffer.from(text), most));
      const seen = ['hasData', 'isCurrent', 'endsInError'].filter((fact) => reader[fact]);
      assert.deepEqual([reader.readings.get('units'), ...seen], [count, ...facts], text.slice(0, 99));
    }
  }
});

test('a formula takes the latest value at any pointer, less other meters, exactly and never below 0', () => {
  const sources = {
    input: { from: ['/first/all', '/all', '/-/all'], minus: ['cached'] },
    cached: { from: ['/cached'], default: 0 },
  };
  const count = (text) => {
    const { readings } = read([Buffer.from(text)], sources);
    const usage = usageOf(metersOf(sources), { readings, headers: {}, counted: {} });
    return Array.isArray(usage) ? usage.map(({ quantity }) => quantity) : usage;
  };
  assert.deepEqual(count('{"all":10000,"cached":8000}'), ['8000', '2000']);
  assert.deepEqual(count('{"all":1}\n{"first":{"all":5}}'), ['0', '5']);
  assert.deepEqual(count('[{"all":1},\n{"all":4}]'), ['0', '4']);
  assert.deepEqual(count('{"all":0.3,"cached":0.1}'), ['0.1', '0.2']);
  assert.deepEqual(count('{"all":1,"cached":2}'), ['2', '0']);
  assert.deepEqual(count('{"cached":2}'), { meter: 'input', problem: 'is missing' });
  assert.deepEqual(count('{"all":1,"cached":"2"}'), { meter: 'cached', problem: 'is no number' });
  assert.deepEqual(count('{"all":-1}'), { meter: 'input', problem: 'is negative' });
});

test('definitions have one text, from which a verifier counts what the bytes can show', () => {
  const text = '{"a":{"default":0,"from":["/a"],"minus":["b"]},"b":"/b","pages":"header:x-pages","size":"reply_bytes"}';
  const meters = parseMeters(text);
  assert.equal(metersText(meters), text);
  const { readings } = read([Buffer.from('{"a":5,"b":2}')], JSON.parse(text));
  assert.deepEqual(Object.fromEntries(quantitiesOf(meters, { readings, headers: {}, counted: { reply_bytes: 13 } })), {
    a: '3',
    b: '2',
    pages: { meter: 'pages', problem: 'is missing' },
    size: '13',
  });
  for (const bad of [
    '',
    'null',
    '[]',
    '{"a": "/a"}',
    '{"a":"a"}',
    '{"a":{"from":"/a"}}',
    '{"a":{"from":["/a"],"minus":["a"]}}',
    '{"a":{"from":["/a"],"minus":["b"]}}',
    '{"a":{"from":["/a"],"times":2}}',
  ])
    assert.ok(parseMeters(bad) instanceof Refusal, bad);
});

test.run();
