import { G } from '../constants.js';
import { closedForm, type Declaration } from '../declaration.js';
import { add, cos, div, mul, sin, square } from '../real.js';
import * as q from './quantities.js';

const domain = 'newtonian';
const body = { unit: 'kg', min: 0 };
const force = { unit: 'N' };
const rightAngle = { unit: 'rad', default: Math.PI / 2 };
const lift = { g: { ...q.gravity, min: 0 }, height: { unit: 'm' } };

export const newtonian: Declaration[] = [
  closedForm({
    id: 'NM19',
    name: 'Newton’s second law',
    domain,
    equation: 'mass · acceleration',
    inputs: { mass: q.mass, acceleration: { unit: 'm/s²', aliases: ['a'] } },
    result: { name: 'force', unit: 'N' },
    example: { mass: 2, acceleration: 9.81 },
    formula: ({ mass, acceleration }) => mul(mass, acceleration),
  }),
  closedForm({
    id: 'NM21',
    name: 'Gravitation',
    domain,
    equation: 'G · m1 · m2 / r²',
    inputs: { m1: body, m2: body, r: q.positiveRadius },
    result: { name: 'force', unit: 'N' },
    example: { m1: 5.972e24, m2: 1000, r: 6.78e6 },
    formula: ({ m1, m2, r }) => div(mul(G, m1, m2), square(r)),
  }),
  closedForm({
    id: 'NM22',
    name: 'Work',
    domain,
    equation: 'force · distance · cos(angle)',
    inputs: { force, distance: { unit: 'm', min: 0 }, angle: { unit: 'rad', default: 0 } },
    result: { name: 'work', unit: 'J' },
    example: { force: 50, distance: 4, angle: 0.5 },
    formula: ({ force, distance, angle }) => mul(force, distance, cos(angle)),
  }),
  closedForm({
    id: 'NM23',
    name: 'Kinetic energy',
    domain,
    equation: '½ · mass · velocity²',
    inputs: { mass: q.mass, velocity: q.velocity },
    result: { name: 'kinetic_energy', unit: 'J' },
    example: { mass: 1200, velocity: 25 },
    formula: ({ mass, velocity }) => mul(0.5, mass, square(velocity)),
  }),
  closedForm({
    id: 'NM24',
    name: 'Potential energy',
    domain,
    equation: 'mass · g · height',
    inputs: { mass: q.mass, ...lift },
    result: { name: 'potential_energy', unit: 'J' },
    example: { mass: 70, height: 12 },
    formula: ({ mass, g, height }) => mul(mass, g, height),
  }),
  closedForm({
    id: 'NM25',
    name: 'Mechanical energy',
    domain,
    equation: '½ · mass · velocity² + mass · g · height',
    inputs: { mass: q.mass, velocity: q.velocity, ...lift },
    result: { name: 'energy', unit: 'J' },
    example: { mass: 70, velocity: 3, height: 12 },
    formula: ({ mass, velocity, g, height }) => add(mul(0.5, mass, square(velocity)), mul(mass, g, height)),
  }),
  closedForm({
    id: 'NM26',
    name: 'Momentum',
    domain,
    equation: 'mass · velocity',
    inputs: { mass: q.mass, velocity: q.velocity },
    result: { name: 'momentum', unit: 'kg m/s' },
    example: { mass: 0.145, velocity: 40 },
    formula: ({ mass, velocity }) => mul(mass, velocity),
  }),
  closedForm({
    id: 'NM27',
    name: 'Inelastic collision',
    domain,
    equation: '(m1 · v1 + m2 · v2) / (m1 + m2)',
    inputs: { m1: body, v1: { unit: 'm/s' }, m2: body, v2: { unit: 'm/s' } },
    rules: [{ input: 'm2', mustBe: '> 0 when m1 is 0', holds: ({ m1, m2 }) => m1 + m2 > 0 }],
    result: { name: 'velocity', unit: 'm/s' },
    example: { m1: 2, v1: 3, m2: 6, v2: -2 },
    formula: ({ m1, v1, m2, v2 }) => div(add(mul(m1, v1), mul(m2, v2)), add(m1, m2)),
  }),
  closedForm({
    id: 'NM28',
    name: 'Angular momentum',
    domain,
    equation: 'mass · velocity · r · sin(angle)',
    inputs: { mass: q.mass, velocity: q.velocity, r: q.radius, angle: rightAngle },
    result: { name: 'angular_momentum', unit: 'kg m²/s' },
    example: { mass: 2, velocity: 3, r: 1.5 },
    formula: ({ mass, velocity, r, angle }) => mul(mass, velocity, r, sin(angle)),
  }),
  closedForm({
    id: 'NM29',
    name: 'Torque',
    domain,
    equation: 'r · force · sin(angle)',
    inputs: { r: q.radius, force, angle: rightAngle },
    result: { name: 'torque', unit: 'N m' },
    example: { r: 0.25, force: 80 },
    formula: ({ r, force, angle }) => mul(r, force, sin(angle)),
  }),
  closedForm({
    id: 'NM30',
    name: 'Hooke’s law',
    domain,
    equation: '−k · x',
    inputs: { k: q.stiffness, x: { unit: 'm' } },
    result: { name: 'force', unit: 'N' },
    example: { k: 200, x: 0.05 },
    formula: ({ k, x }) => mul(-1, k, x),
  }),
];
