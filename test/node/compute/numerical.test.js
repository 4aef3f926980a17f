import assert from 'node:assert/strict';
import { suite } from '../../support/suite.js';
import { assertClose, openEngine, outcomeOf, reference, resultOf } from './fixtures.js';

const test = suite('numerical operators');
const SPRING = { mass: 1, damping: 0, k: 1, x0: 1 };
let engine;

test.before(async () => {
  // The time limit is out of the way, so that a slow machine meets the step limit too.
  engine = await openEngine({ timeoutMs: 120_000 });
});

for (const [id, name, unit] of [
  ['ODE_PENDULUM', 'period', 's'],
  ['ODE_PROJECTILE', 'range', 'm'],
  ['ODE_OSCILLATOR', 'x', 'm'],
  ['QM1', 'energy', 'J'],
]) {
  test(`${id}: the uncertainty covers the true error, and follows the precision`, async () => {
    const rows = reference('numerical').filter(({ operators }) => operators[0] === id);
    assert.ok(rows.length >= 20);
    for (const { inputs, value } of rows) {
      let looser = Infinity;
      for (const precision of [1e-3, 1e-6, 1e-9]) {
        const result = await resultOf(engine, [id], inputs, precision);
        const what = JSON.stringify({ inputs, precision, value, result });
        assert.deepEqual([result.name, result.unit], [name, unit]);
        assert.ok(Math.abs(result.value - value) <= result.uncertainty, `not covered: ${what}`);
        assert.ok(result.uncertainty <= precision * Math.abs(result.value), `too loose: ${what}`);
        assert.ok(result.uncertainty < looser, `no tighter: ${what}`);
        looser = result.uncertainty;
      }
    }
  });
}

test('the uncertainty of inputs and constants passes through a solver', async () => {
  for (const { operators, inputs, value, uncertainty } of reference('propagated')) {
    const result = await resultOf(engine, operators, inputs, 1e-9);
    assertClose(result.value, value, 1e-9, `${operators}`);
    assertClose(result.uncertainty, uncertainty, 1e-4, `uncertainty of ${operators}`);
  }
});

test('the second order counts where the first vanishes', async () => {
  // The period grows by θ²/16 about 0, and the range falls by 2δ² about 45°.
  const swing = await resultOf(engine, ['ODE_PENDULUM'], { length: 1, angle: { value: 0, uncertainty: 0.01 } }, 1e-9);
  assertClose(swing.uncertainty / swing.value, (Math.SQRT2 * 1e-4) / 16, 1e-3);
  const angle = { value: Math.PI / 4, uncertainty: 0.01 };
  const shot = await resultOf(engine, ['ODE_PROJECTILE'], { velocity: 10, angle, drag: 0, mass: 1 }, 1e-9);
  assertClose(shot.uncertainty / shot.value, Math.SQRT2 * 2e-4, 1e-3);
});

test('an input at the end of its range may be uncertain', async () => {
  // After one whole period, a slight damping has taken π · damping off the swing.
  const inputs = { ...SPRING, damping: { value: 0, uncertainty: 1e-4 }, time: 2 * Math.PI };
  assertClose((await resultOf(engine, ['ODE_OSCILLATOR'], inputs, 1e-9)).uncertainty, Math.PI * 1e-4, 1e-3);
});

test('what does not move is exact', async () => {
  for (const [id, inputs, value] of [
    ['ODE_OSCILLATOR', { ...SPRING, time: 0 }, 1],
    ['ODE_OSCILLATOR', { ...SPRING, x0: 0, time: 5 }, 0],
    ['ODE_PROJECTILE', { velocity: 0, angle: 1, drag: 1, mass: 1 }, 0],
  ]) {
    const result = await resultOf(engine, [id], inputs);
    assert.deepEqual([result.value, result.uncertainty], [value, 0]);
  }
});

test('a position that is 0 to within rounding owns up to its precision', async () => {
  const { precision } = await outcomeOf(engine, ['ODE_OSCILLATOR'], { ...SPRING, time: Math.PI / 2 });
  assert.ok(precision > 1e-3);
});

test('another engine gives the same bits from the record', async () => {
  const other = await openEngine();
  for (const { operators, inputs } of reference('propagated').reverse()) {
    const task = engine.prepare({ operators, inputs });
    const recorded = JSON.parse(JSON.stringify(task.inputs));
    const again = await outcomeOf(other, operators, recorded, task.tolerance);
    assert.deepEqual(again, await engine.reserve('ZEQ07000000002').solve(task));
  }
});

test('a solve that cannot end says why, and gives no result', async () => {
  for (const [inputs, cause] of [
    [{ cubic: -1, x0: 2, time: 10 }, 'found a solution that runs away to infinity'],
    [{ damping: 2, time: 1000 }, 'found a motion that dies away below the range of a 64-bit float'],
    [{ k: 1e300, time: 1e300 }, 'met a number outside the range of a 64-bit float'],
  ]) {
    assert.deepEqual(await outcomeOf(engine, ['ODE_OSCILLATOR'], { ...SPRING, ...inputs }), {
      ok: false,
      reason: 'failed',
      message: `ODE_OSCILLATOR ${cause}`,
    });
  }
});

test('a solved result that the next operator cannot take fails the sequence', async () => {
  const outcome = await outcomeOf(engine, ['QM1', 'QM14'], { n: 0, mass: 1, k: 1, mu: 1, temperature: 1 });
  assert.equal(outcome.message, 'QM14 cannot take its inputs');
  assert.equal(outcome.detail, 'inputs.energy: must be > mu for QM14');
});

test(
  'a solve ends at the step limit',
  async () => {
    const outcome = await outcomeOf(engine, ['ODE_OSCILLATOR'], { ...SPRING, time: 1e9 });
    assert.equal(outcome.message, 'ODE_OSCILLATOR reached the limit of 2000000 steps');
  },
  { timeoutMs: 150_000 },
);

test.run();
