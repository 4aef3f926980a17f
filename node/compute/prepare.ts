import { readInputs } from './inputs.js';
import { DEFAULT_PRECISION, MAX_PRECISION, MIN_PRECISION } from './limits.js';
import { badInput, type Plan } from './plan.js';
import { rehearse } from './run.js';
import type { ComputeRequest, Task } from './types.js';

export function prepare(plan: Plan, request: ComputeRequest): Task {
  const { precision = DEFAULT_PRECISION } = request;
  if (typeof precision !== 'number' || !(precision >= MIN_PRECISION && precision <= MAX_PRECISION)) {
    throw badInput('precision', `must be a number from ${MIN_PRECISION} to ${MAX_PRECISION}`);
  }
  const inputs = readInputs(plan, request.inputs);
  const tolerance = plan.numerical ? precision : undefined;
  return { operators: plan.operators, inputs, tolerance, outcome: rehearse(plan, inputs) };
}
