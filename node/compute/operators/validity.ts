// Where the classical formulas stop being right: guards for the impossible, and cautions for the merely inaccurate.
import { EARTH, G, LIGHT_SPEED, STANDARD_GRAVITY } from '../arithmetic/constants.js';
import { centre } from '../arithmetic/real.js';

const C_SQUARED = LIGHT_SPEED ** 2;
/** Lets a radius pass that was computed to be the horizon's, and rounded to just below it. */
const ROUNDING = 1e-12;

interface Precondition<Name extends string, Read extends string> {
  input: Name;
  mustBe: string;
  holds(inputs: Record<Name | Read, number>): boolean;
}

export function slowerThanLight<Name extends string>(input: Name): Precondition<Name, never> {
  return { input, mustBe: 'slower than light', holds: (inputs) => Math.abs(inputs[input]) < LIGHT_SPEED };
}

/** The radius of a mass's horizon, as a share of `r`. */
function compactness(mass: number, r: number): number {
  return (((2 * centre(G)) / C_SQUARED) * mass) / r;
}

export function isInsideHorizon(mass: number, r: number): boolean {
  return compactness(mass, r) > 1 + ROUNDING;
}

export function notInsideHorizon<Name extends string>(input: Name): Precondition<Name, 'mass'> {
  return {
    input,
    mustBe: 'at least 2 · G · mass / c², the horizon',
    holds: (inputs) => !isInsideHorizon(inputs.mass, inputs[input]),
  };
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}

/** `error` is the formula's own, as a share of its result. */
function pastGate(error: number, gate: number, leavesOut: string): string | undefined {
  if (!(error > gate)) return undefined;
  const size = error < 0.5 ? `by about ${percent(error)}` : 'greatly';
  return `leaves out ${leavesOut}, which here changes the result ${size}, more than the gate of ${percent(gate)}`;
}

/** For a formula whose first relativistic correction is `share` · v² / c². */
export function fastMotion(speed: number, share: number, gate: number): string | undefined {
  const betaSquared = Math.min(1, (speed * speed) / C_SQUARED);
  return pastGate((share * betaSquared) / Math.sqrt(1 - betaSquared), gate, 'special relativity');
}

/** Schrödinger's equation takes p² / 2m for the kinetic energy, which is too large by this share. */
export function fastParticle(energy: number, mass: number, gate: number): string | undefined {
  return pastGate(energy / (2 * mass * C_SQUARED), gate, 'special relativity');
}

/** People often give an altitude, or kilometres, where the distance from the centre belongs. */
export function insideEarth(mass: number, r: number): string | undefined {
  const isEarth = Math.abs((centre(G) * mass) / EARTH.gm - 1) < 0.01;
  if (!isEarth || r >= 0.99 * EARTH.poleRadius) return undefined;
  return 'measures distance from the centre, and for the Earth’s mass this one lies below the surface';
}

/** For Newton's gravity at `r` from a mass. */
export function strongGravity(mass: number, r: number, gate: number): string | undefined {
  const share = Math.min(1, compactness(mass, r));
  return pastGate(1 / Math.sqrt(1 - share) - 1, gate, 'general relativity') ?? insideEarth(mass, r);
}

/** For a uniform field across `distance`. Standard gravity says that the body is the Earth. */
export function uniformField(g: number, distance: number, gate: number): string | undefined {
  const onEarth = Math.abs(g / STANDARD_GRAVITY - 1) < 0.005;
  return (
    pastGate(onEarth ? Math.abs(distance) / EARTH.equatorRadius : 0, gate, 'how gravity changes around the Earth') ??
    pastGate(Math.abs(g * distance) / C_SQUARED, gate, 'general relativity')
  );
}
