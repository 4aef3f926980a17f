import type { Estimate } from '../api.js';
import { integrate, type Problem } from './integrate.js';
import { inFloatRange, inUnit, refine, roundingAfter } from './refine.js';

type State = [x: number, y: number, vx: number, vy: number, time: number];
type Given = Record<'velocity' | 'angle' | 'g' | 'drag' | 'mass', number>;

/**
 * Each velocity is a share of its value at launch, and the unit of time is the climb without drag, so a flat shot
 * is as well resolved as a steep one. Climb and fall are separate: a steep shot's speed has a corner between them.
 */
export function projectileRange({ velocity, angle, g, drag, mass }: Given, precision: number): Estimate {
  if (velocity === 0 || angle === 0) return { value: 0, uncertainty: 0 };
  const across = Math.cos(angle);
  const up = Math.sin(angle);
  const climbTime = (velocity * up) / g;
  const resistance = (drag / mass) * velocity * climbTime;
  inFloatRange(1 + resistance);

  const climb: Problem<State> = {
    start: [0, 0, 1, 1, 0],
    slope(y, slope) {
      const braking = resistance * Math.sqrt((across * y[2]) ** 2 + (up * y[3]) ** 2);
      slope[0] = y[2];
      slope[1] = y[3];
      slope[2] = -braking * y[2];
      slope[3] = -braking * y[3] - 1;
      slope[4] = 1;
    },
    scale(y, scale) {
      scale[0] = Math.abs(y[0]);
      scale[1] = Math.abs(y[1]) + y[4] ** 2;
      scale[2] = Math.abs(y[2]);
      scale[3] = Math.abs(y[3]) + y[4];
      scale[4] = y[4];
    },
    until: { zeroOf: 3 },
  };
  const range = refine(precision, (effort) => {
    const top = integrate(climb, effort);
    const ground = integrate({ ...climb, start: top.y, until: { zeroOf: 1 } }, effort);
    const value = ground.y[0];
    return { value, scale: value, rounding: value * roundingAfter(top.steps + ground.steps) };
  });
  return inUnit(range, velocity * across * climbTime);
}
