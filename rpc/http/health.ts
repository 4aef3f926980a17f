// Health, readiness and Prometheus metrics.
import type { FastifyInstance } from 'fastify';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { Refusal } from '../../chain/refusal.js';
import { type Node, obstacleOf } from '../../node/node.js';
import { METHODS } from '../contract/methods.js';
import type { Dispatch } from '../dispatch.js';
import { creditsOf } from '../json.js';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

function gaugesOf(node: Node, streams: () => number): [name: string, help: string, read: () => number][] {
  const { store, writer } = node;
  return [
    ['height', 'Height of the last block', () => store.head.height],
    ['transitions', 'Transitions on the chain', () => store.head.size],
    ['envelopes', 'Envelopes minted', () => store.head.supply.envelopes],
    ['accounts', 'Accounts', () => store.head.supply.accounts],
    ['minted_credits', 'Credits minted', () => creditsOf(store.head.supply.mintedZeqali)],
    ['burned_credits', 'Paid credits consumed', () => creditsOf(store.head.supply.burnedZeqali)],
    ['pot_credits', "The Foundation's pot", () => creditsOf(store.head.supply.potZeqali)],
    ['ready', '1 while /readyz answers 200', () => Number(obstacleOf(node) === undefined)],
    ['writer', '1 while this node writes', () => Number(writer.isActive)],
    ['pending_bytes', 'Transitions not yet on disk', () => (writer.isActive ? writer.sequencer.pendingBytes : 0)],
    ['running_computes', 'Computes that are charged and still running', () => node.running.size],
    ['peers', 'Connected peers', () => node.network?.peers ?? 0],
    ['lag_blocks', 'Blocks that a peer has and this node lacks', () => node.network?.lag ?? 0],
    ['streams', 'Open event streams and exports', streams],
  ];
}

/** Gives a wrapper that counts and times the calls of a dispatcher. */
export function serveHealth(app: FastifyInstance, node: Node, streams: () => number): (dispatch: Dispatch) => Dispatch {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  for (const [name, help, read] of gaugesOf(node, streams)) {
    const gauge: Gauge = new Gauge({ name: `zeq_${name}`, help, registers, collect: () => gauge.set(read()) });
  }

  // A labelled counter costs microseconds, so calls are tallied here and handed over at each scrape.
  const tallies = new Map([...METHODS.keys()].map((name) => [name, new Map<number, number>()]));
  const calls: Counter = new Counter({
    name: 'zeq_calls_total',
    help: 'Calls answered, over REST and JSON-RPC',
    labelNames: ['method', 'status'],
    registers,
    collect() {
      for (const [method, tally] of tallies) {
        for (const [status, count] of tally) calls.inc({ method, status }, count);
        tally.clear();
      }
    },
  });
  const seconds = new Histogram({ name: 'zeq_request_seconds', help: 'Time to answer', buckets: SECONDS, registers });

  app.get('/healthz', () => ({ ok: true }));
  app.get('/readyz', () => {
    const obstacle = obstacleOf(node);
    if (obstacle !== undefined) throw new Refusal('unavailable', obstacle);
    return { ok: true };
  });
  app.get('/metrics', async (_, reply) => reply.type(registry.contentType).send(await registry.metrics()));

  return (dispatch) => async (request, address) => {
    const startMs = performance.now();
    const answers = await dispatch(request, address);
    seconds.observe((performance.now() - startMs) / 1000);
    answers.forEach(({ status }, index) => {
      const method = request.calls[index]?.method ?? '';
      const tally = tallies.get(method);
      tally?.set(status, (tally.get(status) ?? 0) + 1);
      if (method.startsWith('admin_') && status < 300 && METHODS.get(method)?.writes)
        node.log.info({ method, address }, 'an operator wrote');
    });
    return answers;
  };
}
