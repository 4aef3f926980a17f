// One running machine, put together.

import { existsSync } from 'node:fs';
import type { Logger } from 'pino';
import { PPT } from '../chain/identity.js';
import { keyOf } from '../chain/records.js';
import { messageOf } from '../chain/refusal.js';
import { loggedMigration, openStore } from './audit/open-store.js';
import { type Billing, startBilling } from './billing/billing.js';
import type { StripeSettings } from './billing/settings.js';
import { createEngine } from './compute/engine.js';
import type { Engine } from './compute/types.js';
import { dataDir, writeDurably } from './directory/data-dir.js';
import { holdOn, releaseHold } from './directory/history-guard.js';
import { precisionPptOf } from './economy/compute.js';
import { createFreeWrites, type FreeWrites } from './economy/free-writes.js';
import type { Provider } from './login/provider.js';
import type { LoginSettings } from './login/settings.js';
import { joinNetwork } from './network/join.js';
import { checkPeerOptions, type PeerOptions } from './network/options.js';
import type { Network } from './p2p/network.js';
import type { ServiceOptions, Services } from './services/services.js';
import { allRecords } from './store/lists.js';
import { type Clock, systemClock } from './time/clock.js';
import { watchClock } from './time/clock-watch.js';
import { within } from './time/within.js';
import type { Cosigner } from './witness/cosigner.js';
import { LogKey } from './witness/log-key.js';
import type { Witnessing, WitnessTiming } from './witness/witnessing.js';
import type { Core } from './writer/core.js';
import { Writer } from './writer/writer.js';

/** At a stop, how long the last writes may wait for etcd. */
const DRAIN_TIMEOUT_MS = 1000;

export interface NodeOptions extends WitnessTiming, ServiceOptions {
  data: string;
  log: Logger;
  stripe?: StripeSettings | undefined;
  login?: LoginSettings | undefined;
  genesis?: string | undefined;
  operators?: string | undefined;
  /** False leaves out the built-in operators. */
  physics?: boolean | undefined;
  workers?: number | undefined;
  solveTimeoutMs?: number | undefined;
  /** Unpaid writes that one account may make. With none, they are not limited. */
  freeWritesPerHour?: number | undefined;
  /** Marks the directory as private, for later starts too. */
  private?: boolean | undefined;
  resumeWriting?: boolean | undefined;
  /** With none, the node has no peers. */
  p2p?: PeerOptions | undefined;
  clock?: Clock | undefined;
  /** The file of a witness policy. */
  witnesses?: string | undefined;
  cosign?: boolean | undefined;
}

export interface Node extends Core {
  readonly engine: Engine;
  /** Computes that are charged and still running, by the seq of the charge. */
  readonly running: Map<number, Promise<unknown>>;
  readonly freeWrites: FreeWrites;
  billing: Billing | undefined;
  logins: Provider | undefined;
  services: Services | undefined;
  readonly logKey: LogKey;
  witnessing: Witnessing | undefined;
  cosigner: Cosigner | undefined;
  isPrivate: boolean;
  network: Network | undefined;
  stop(): Promise<void>;
}

/** A node with no peer to follow writes if it may, and else serves reads and says why. */
async function writeAlone({ writer, dir, store, log }: Node, resumeWriting = false): Promise<void> {
  if (resumeWriting && writer.signer) releaseHold(dir, store.head.height);
  const hold = writer.signer ? holdOn(dir, store.head.height) : `${dir.path} holds no current writer key`;
  if (hold) writer.reason = hold;
  else await writer.start().catch((error) => log.error({ cause: messageOf(error) }, 'cannot start writing'));
}

export async function startNode(options: NodeOptions): Promise<Node> {
  const { log, clock = systemClock } = options;
  const dir = dataDir(options.data);
  if (options.p2p) checkPeerOptions(options.p2p);
  const policy = options.witnesses && (await import('./witness/policy-file.js')).readNodePolicy(options.witnesses);
  const engine = await createEngine({
    module: options.operators,
    physics: options.physics,
    workers: options.workers,
    timeoutMs: options.solveTimeoutMs,
    gate: () => store.chain.params.gatePpt / PPT,
    passesGate: (precision) => precisionPptOf(precision) <= store.chain.params.gatePpt,
  });
  const store = await openStore(dir, options.genesis, loggedMigration(log));
  if (options.private) writeDurably(dir.private, '');
  const stopWatchingClock = watchClock(store, clock, log);

  let stopping: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    stopWatchingClock();
    node.billing?.tasks.stop();
    await node.witnessing?.stop();
    await engine.close();
    const callsEnded = node.services?.close();
    const stopWriting = (): Promise<void> => node.writer.stop('it is shutting down');
    const drained = Promise.allSettled([...node.running.values(), callsEnded]).then(stopWriting);
    await within(DRAIN_TIMEOUT_MS, drained);
    await node.network?.stop();
    // An election may have been won meanwhile.
    await drained.then(stopWriting);
    await store.close();
  };
  const node: Node = {
    chain: store.chain,
    dir,
    store,
    writer: new Writer({ store, dir, clock, log }),
    engine,
    clock,
    log,
    running: new Map(),
    freeWrites: createFreeWrites(options.freeWritesPerHour, clock),
    billing: undefined,
    logins: undefined,
    services: undefined,
    logKey: new LogKey(store.chain, dir.logKey, log),
    witnessing: undefined,
    cosigner: undefined,
    isPrivate: existsSync(dir.private),
    network: undefined,
    stop: () => (stopping ??= stop()),
  };
  try {
    // With no file, a node may still have outputs to serve or holds to release, or be a standby that lacks one.
    const hasHolds = async (): Promise<boolean> =>
      (await store.read((view) => allRecords(view, keyOf.hold))).length > 0;
    if (
      options.services ||
      options.runCalls ||
      existsSync(dir.calls) ||
      options.p2p?.etcd?.length ||
      (await hasHolds())
    ) {
      node.services = new (await import('./services/services.js')).Services(node, options);
      await node.services.ledger.open.load();
    }
    if (options.login) node.logins = await (await import('./login/logins.js')).startLogins(node, options.login);
    if (options.stripe) node.billing = await startBilling(node, options.stripe);
    node.network = options.p2p && (await joinNetwork(node, options.p2p));
    if (!node.network?.follows) await writeAlone(node, options.resumeWriting);
    node.logKey.reconcile(undefined, node.writer.isActive);
    if (options.cosign) node.cosigner = new (await import('./witness/cosigner.js')).Cosigner(node);
    if (policy) node.witnessing = new (await import('./witness/witnessing.js')).Witnessing(node, policy, options);
    await node.witnessing?.start();
    await node.services?.start();
  } catch (error) {
    await node.stop();
    throw error;
  }
  return node;
}

/** Why this node should get no traffic now, if it should get none. */
export function notReadyReason({ store, writer, network, services }: Node): string | undefined {
  if (store.failure) return store.failure.message;
  if (services?.volume.refusal) return services.volume.refusal.message;
  if (writer.isActive) return writer.sequencer.refusal?.message;
  return network ? network.notReadyReason : writer.reason;
}
