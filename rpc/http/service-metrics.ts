// Metrics of a node that sells services. The services keep their own totals, and a scrape reads them.
import { REPLY_SECONDS } from '../../node/services/call/backend/report.js';
import type { ServiceState } from '../../node/services/call/backend/service-state.js';
import type { Services } from '../../node/services/services.js';
import { type Metric, type Row, rowsOf } from './node-metrics.js';

const BY_SERVICE: [name: string, help: string, read: (state: ServiceState) => number | Row[]][] = [
  [
    'calls_total',
    'Service calls that have ended, by how',
    ({ report }) => Object.entries(report.calls).map(([outcome, count]) => [{ outcome }, count]),
  ],
  [
    'failures_total',
    'Calls that ended free, by their cause and whose fault it was',
    ({ report }) => [...report.failures].map(([cause, { fault, count }]) => [{ cause, fault }, count]),
  ],
  [
    'refusals_total',
    "Requests that got the node's own error, by its code",
    ({ report }) => [...report.refusals].map(([cause, count]) => [{ cause }, count]),
  ],
  [
    'reply_seconds',
    'Time from a request until its reply begins',
    ({ report: { replies } }) => [
      ...replies.buckets.map(
        (count, at): Row => [{ le: String(REPLY_SECONDS[at]).replace('Infinity', '+Inf') }, count, '_bucket'],
      ),
      [{}, replies.seconds, '_sum'],
      [{}, replies.buckets.at(-1) as number, '_count'],
    ],
  ],
  ['running', 'Calls that the backend is working on', ({ queue }) => queue.running],
  ['queued', 'Calls that hold credits and wait for the backend', ({ queue }) => queue.queued],
  ['backends_resting', 'Backends that rest after failures', ({ balancer }) => balancer.resting],
  ['backend_seconds_total', 'Time that the backend has spent on calls', ({ report }) => report.backendSeconds],
  ['free_seconds_total', "The backend's time for calls that ended free", ({ report }) => report.freeSeconds],
  ['free_streams_total', 'Streams that delivered output and ended free', ({ report }) => report.freeStreams],
  ['cut_to_max_total', "Bills that were cut to the price's max", ({ report }) => report.cutToMax],
  ['unmetered_total', 'Streams that had no usage and were billed at max', ({ report }) => report.unmetered],
];

export function serviceMetrics({ catalogue, outputs, rejections, space }: Services): Metric[] {
  const forEach = (read: (state: ServiceState) => number | Row[]): Row[] =>
    [...catalogue.states].flatMap(([service, state]) =>
      rowsOf(read(state)).map(([labels, ...rest]): Row => [{ service, ...labels }, ...rest]),
    );
  return [
    ...BY_SERVICE.map(([name, help, read]): Metric => [`service_${name}`, help, () => forEach(read)]),
    ['output_bytes', 'Disk that kept outputs use', () => outputs.bytes],
    ['output_limit_bytes', 'Disk that kept outputs may use', () => outputs.settings.maxBytes],
    ['rejection_bytes', 'Disk that the kept replies of free calls use', () => rejections.bytes],
    ['spool_bytes', 'Disk that the bodies of open calls use', () => space.disk.total],
  ];
}
