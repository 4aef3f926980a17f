// The metrics of the chain, the cluster, billing and witnesses. Each part keeps its own totals, and a scrape reads them.

import { type Node, notReadyReason } from '../../node/node.js';
import type { ClusterStatus } from '../../node/p2p/network.js';
import type { WitnessStatus } from '../../node/witness/witnessing.js';
import { creditsOf } from '../contract/json.js';

/** A histogram's rows each add a suffix to its name. */
export type Row = [labels: Record<string, string>, value: number, suffix?: string];
export type Metric = [name: string, help: string, read: () => number | Row[] | Promise<number>];

export function rowsOf(found: number | Row[]): Row[] {
  return typeof found === 'number' ? [[{}, found]] : found;
}

/** Those of etcd are there only on a node that uses one. Its sizes are NaN until they have been read. */
function clusterMetrics({ network }: Node): Metric[] {
  if (!network?.cluster) return [];
  const now = (): ClusterStatus => network.cluster as ClusterStatus;
  return [
    ['can_write', '1 while this node writes or could be elected to', () => Number(now().canWrite)],
    ['standbys', 'Running nodes that could take over from the writer', () => now().standbys],
    ['etcd_used_bytes', 'The database of the fullest etcd member', () => now().space?.usedBytes ?? NaN],
    ['etcd_quota_bytes', 'The size at which that member stops writes', () => now().space?.quotaBytes ?? NaN],
    ['cluster_warnings', 'Warnings about the cluster in the status', () => now().warnings.length],
  ];
}

function stripeMetrics({ billing }: Node): Metric[] {
  if (!billing) return [];
  const { health, counts } = billing;
  return [
    ['stripe_up', '1 if the latest call to Stripe was answered', () => Number(health.state === 'ok')],
    ['stripe_key_refused', '1 while Stripe refuses the secret key', () => Number(health.state === 'key_refused')],
    ['payments_bought_nothing', 'Payments found since the start that bought nothing', () => counts.boughtNothing],
  ];
}

function cosignerMetrics({ cosigner }: Node): Metric[] {
  if (!cosigner) return [];
  return [
    ['cosigned_transitions', 'Size of the last checkpoint cosigned here', () => cosigner.size],
    ['witness_evidence', 'Kept checkpoints that prove a second history', () => cosigner.evidence.provenCount],
  ];
}

function witnessMetrics({ store, clock, witnessing }: Node): Metric[] {
  if (!witnessing) return [];
  const forEach = (read: (witness: WitnessStatus) => number) => (): Row[] =>
    witnessing.witnesses.map((each) => [{ witness: each.name }, read(each)]);
  const lagOf = ({ size }: WitnessStatus): number => store.head.size - (size ?? 0);
  const ageSeconds = (size = witnessing.latest?.size ?? 0): Promise<number> =>
    store.read((view) => (size < view.head.size ? Math.max(0, clock.nowMs() - view.entry(size).timeMs) / 1000 : 0));
  return [
    ['witness_up', '0 if the last request to this witness failed', forEach(({ problem }) => Number(problem === null))],
    ['witness_lag_transitions', 'Transitions that this witness has not cosigned', forEach(lagOf)],
    ['unwitnessed_seconds', 'Age of the oldest transition that lacks the quorum of witnesses', ageSeconds],
  ];
}

export function nodeMetrics(node: Node): Metric[] {
  const { store, writer } = node;
  return [
    ['height', 'Height of the last block', () => store.head.height],
    ['transitions', 'Transitions on the chain', () => store.head.size],
    ['envelopes', 'Envelopes minted', () => store.head.supply.envelopes],
    ['accounts', 'Accounts', () => store.head.supply.accounts],
    ['minted_credits', 'Credits minted', () => creditsOf(store.head.supply.mintedZeqali)],
    ['burned_credits', 'Paid credits consumed', () => creditsOf(store.head.supply.burnedZeqali)],
    ['pot_credits', "The Foundation's pot", () => creditsOf(store.head.supply.potZeqali)],
    ['ready', '1 while /readyz answers 200', () => Number(notReadyReason(node) === undefined)],
    ['writer', '1 while this node writes', () => Number(writer.isActive)],
    ['pending_bytes', 'Transitions not yet on disk', () => (writer.isActive ? writer.sequencer.pendingBytes : 0)],
    ['running_computes', 'Computes that are charged and still running', () => node.running.size],
    ['peers', 'Connected peers', () => node.network?.peers ?? 0],
    ['lag_blocks', 'Blocks that a peer has and this node lacks', () => node.network?.lag ?? 0],
    ...[clusterMetrics, stripeMetrics, cosignerMetrics, witnessMetrics].flatMap((metricsOf) => metricsOf(node)),
  ];
}
