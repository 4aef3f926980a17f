import type { Estimate } from '../api.js';
import { integrate, type Problem } from './integrate.js';
import { inUnit, refine, roundingAfter } from './refine.js';

type State = [sine: number, cosine: number, speed: number];

/**
 * Times a quarter swing, in units of √(length / g). The state is sin(θ/2), cos(θ/2) and −θ′/2, the first and
 * the last as shares of sin(angle/2). Unlike θ itself, these keep their digits near the top and near the bottom.
 */
export function pendulumPeriod(given: Record<'length' | 'angle' | 'g', number>, precision: number): Estimate {
  const reach = Math.sin(given.angle / 2) ** 2;
  const quarterSwing: Problem<State> = {
    start: [1, Math.cos(given.angle / 2), 0],
    slope(y, slope) {
      slope[0] = -y[1] * y[2];
      slope[1] = reach * y[0] * y[2];
      slope[2] = y[0] * y[1];
    },
    scale(y, scale) {
      scale[0] = 1;
      scale[1] = scale[2] = Math.abs(y[1]);
    },
    until: { zeroOf: 0 },
  };
  const quarter = refine(precision, (effort) => {
    const { time, steps } = integrate(quarterSwing, effort);
    return { value: time, scale: time, rounding: time * roundingAfter(steps) };
  });
  return inUnit(quarter, (4 * Math.sqrt(given.length)) / Math.sqrt(given.g));
}
