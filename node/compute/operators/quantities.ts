// Inputs that several operators read. An alias holds wherever its input is read.
import { STANDARD_GRAVITY } from '../constants.js';

const MASS_ALIASES = ['m', 'm_kg', 'M', 'M_kg'];

export const mass = { unit: 'kg', aliases: MASS_ALIASES, min: 0 };
export const positiveMass = { unit: 'kg', aliases: MASS_ALIASES, above: 0 };
export const velocity = { unit: 'm/s', aliases: ['v', 'v_mps'] };
export const radius = { unit: 'm', aliases: ['r_m'], min: 0 };
export const positiveRadius = { unit: 'm', aliases: ['r_m'], above: 0 };
export const positiveLength = { unit: 'm', above: 0 };
export const gravity = { unit: 'm/s²', default: STANDARD_GRAVITY };
export const stiffness = { unit: 'N/m', min: 0 };
export const time = { unit: 's', min: 0 };
export const energy = { unit: 'J' };
