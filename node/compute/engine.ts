import { catalogueWith, describe, TIME_BASE } from './catalogue.js';
import { createPlanner } from './plan.js';
import { prepare } from './prepare.js';
import type { Engine } from './types.js';

export async function createEngine(_options: {
  module?: string | undefined;
  timeoutMs?: number;
  workers?: number;
}): Promise<Engine> {
  const catalogue = catalogueWith([]);
  const planFor = createPlanner(catalogue);
  return {
    operators: [TIME_BASE, ...[...catalogue.values()].map(describe)],
    sequence: (ids) => planFor(ids).operators,
    prepare: (request) => prepare(planFor(request.operators), request),
    reserve: () => ({
      solve: async (task) => task.outcome ?? { ok: false, reason: 'failed', message: 'no worker can solve this' },
      release: () => {},
    }),
    close: async () => {},
  };
}
