import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, runProgram } from './support/command.js';
import { tempDir } from './support/node.js';
import { suite } from './support/suite.js';

const test = suite('the test runner');
const GOOD = "test('good', () => {});";
const NEEDY = "test('needy', () => {}, { programs: ['no-such-program'] });";

const CASES = [
  ['a pass', `${GOOD} test.run();`, /^1 passed, 0 failed$/],
  ['a `before` that throws', `test.before(() => { throw new Error(); }); ${GOOD} test.run();`],
  ['an `after.each` that throws', `test.after.each(() => { throw new Error(); }); ${GOOD} test.run();`],
  ['a thrown non-Error', "test('bad', () => { throw undefined; }); test.run();"],
  ['`.only`', `${GOOD} test.only('one', () => {}); test.run();`],
  ['a missing `.run()`', GOOD],
  ['a test that never ends', "test('slow', () => new Promise(() => {}), { timeoutMs: 50 }); test.run();"],
  ['a missing program', `${GOOD} ${NEEDY} test.run();`, /^1 passed, 0 failed, 1 skipped$/],
  ['a missing program under CI', `${GOOD} ${NEEDY} test.run();`, undefined, 'true'],
];

for (const [name, body, passes, CI = ''] of CASES) {
  test(`${passes ? 'passes' : 'fails'} on ${name}`, async () => {
    const file = join(tempDir(), 'case.mjs');
    writeFileSync(
      file,
      `import { suite } from '${new URL('support/suite.js', import.meta.url)}'; const test = suite('case'); ${body}`,
    );
    const { code, out } = await runProgram(process.execPath, [join(ROOT, 'test/run.js'), file], { env: { CI } });
    assert.match(out.trim().split('\n').at(-1), passes ?? /^\d passed, 1 failed$/);
    assert.equal(code, passes ? 0 : 1);
  });
}

test.run();
