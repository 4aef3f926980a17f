// CODATA 2022. The plain numbers are exact by the definition of the SI.
import { measured } from './real.js';

export const LIGHT_SPEED = 299_792_458;
export const PLANCK = 6.62607015e-34;
export const H_BAR = PLANCK / (2 * Math.PI);
export const BOLTZMANN = 1.380649e-23;
export const GAS_CONSTANT = 6.02214076e23 * BOLTZMANN;
export const STANDARD_GRAVITY = 9.80665;

export const G = measured(6.6743e-11, 0.00015e-11, 0);
export const EPSILON_0 = measured(8.8541878188e-12, 0.0000000014e-12, 1);
/** The sources of error from this one on are a task's own. */
export const FIRST_FREE_SOURCE = 2;
