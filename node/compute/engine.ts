import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import {
  DEFAULT_GATE,
  DEFAULT_TIMEOUT_MS,
  MAX_DEFAULT_WORKERS,
  MIN_WORKERS,
  WASTE_ALLOWANCE_TIMEOUTS,
} from './limits.js';
import { BUILT_IN, catalogueWith, describe, REPLACEABLE, TIME_BASE } from './operators/catalogue.js';
import { prepare } from './request/prepare.js';
import { remarksOn } from './request/remarks.js';
import { createPlanner } from './sequence/plan.js';
import type { Engine } from './types.js';
import { createQueue } from './workers/queue.js';
import { createSolver } from './workers/solver.js';

export async function createEngine(options: {
  /** The path of an operator module, from the working directory. */
  module?: string | undefined;
  /** False leaves out the built-in operators. */
  physics?: boolean | undefined;
  timeoutMs?: number;
  /** Raised to 2 if lower, so that one account never holds them all. */
  workers?: number;
  /** The chain's gate. An operator warns when its formula's own error is larger. */
  gate?: () => number;
  /** Whether the chain mints at this precision. The queue counts a solve that misses it as unpaid time. */
  passesGate?: (precision: number) => boolean;
}): Promise<Engine> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS, workers = Math.min(availableParallelism() - 1, MAX_DEFAULT_WORKERS) } =
    options;
  const { gate = () => DEFAULT_GATE } = options;
  const module = options.module === undefined ? undefined : resolve(options.module);
  const added = module === undefined ? [] : await (await import('./modules/load.js')).loadModule(module);
  const catalogue = catalogueWith(added, options.physics);
  const planFor = createPlanner(catalogue);
  const solvers = Array.from({ length: Math.max(MIN_WORKERS, workers) }, () => createSolver(module, timeoutMs));
  return {
    operators: [TIME_BASE, ...[...catalogue.values()].map(describe)],
    sequence: (ids) => planFor(ids).operators,
    prepare: (request) => prepare(planFor, request, gate()),
    prepareMinted: (record) => prepare(planFor, record, gate(), true),
    remarksOn: (task, results) => remarksOn(planFor, task, results, gate()),
    isReplaceable: (id) => REPLACEABLE.has(id) && BUILT_IN.some((operator) => operator === catalogue.get(id)),
    ...createQueue(solvers, {
      passesGate: options.passesGate ?? (() => true),
      wasteAllowanceMs: WASTE_ALLOWANCE_TIMEOUTS * timeoutMs,
    }),
  };
}
