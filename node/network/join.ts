// A node among its peers, put together.
import { readFileSync } from 'node:fs';
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { SignedHeader } from '../../chain/block.js';
import { messageOf, Refusal } from '../../chain/refusal.js';
import { decodeText } from '../../genesis/json-file.js';
import type { Election } from '../cluster/election.js';
import { etcdSettingsOf } from '../cluster/settings.js';
import { holdOn, noteFollowing, noteSigned } from '../directory/history-guard.js';
import { peerIdIn, selfOf } from '../p2p/address.js';
import { createCatchUp } from '../p2p/catch-up.js';
import { Follower } from '../p2p/follower.js';
import { createForward } from '../p2p/forward.js';
import { announceHeads, hearHeads } from '../p2p/gossip.js';
import { openHead } from '../p2p/heads.js';
import type { Host } from '../p2p/host.js';
import type { LocalNode } from '../p2p/local-node.js';
import type { Network } from '../p2p/network.js';
import { followingOf, type PeerServer, releaseFollowers, servePeers, serveTunnels } from '../p2p/serve.js';
import { describeLinks } from '../p2p/source.js';
import { createSync } from '../p2p/sync.js';
import { watchMachines } from '../p2p/watch.js';
import { View } from '../store/view.js';
import type { PeerOptions } from './options.js';
import { peerStatesOf } from './peer-states.js';

/** A lone writer stops when a follower shows it a later block than it holds, as after a restore from a backup. */
function heedLaterHead({ chain, dir, store, writer, log }: LocalNode, signed: SignedHeader, peerId: string): void {
  const head = writer.isActive ? openHead(chain, store.head.authority.writers, signed) : undefined;
  // Peers read from the database, which shows a block a moment before `store.head` does.
  if (!head || head.height <= new View(store.db, chain).head.height) return;
  const reason =
    `the store ends at height ${store.head.height}, but peer ${peerId} holds a signed block at height ${head.height}: ` +
    'this is an old copy of the chain; catch up with --follow';
  log.error(reason);
  void writer
    .stop(reason)
    .then(() => noteSigned(dir, head.height))
    .catch((error) => log.error({ cause: messageOf(error) }, 'cannot write to the data directory'));
}

export async function joinNetwork(node: LocalNode, options: PeerOptions): Promise<Network> {
  const { chain, dir, store, writer, log } = node;
  const { follow = [], watch = [], allowPeer = [] } = options;
  const etcd = etcdSettingsOf(options);
  const self = await selfOf(dir, options, log);
  if (!etcd && follow.some((address) => peerIdIn(address) === self.id)) {
    throw new Error(`--follow: ${self.id} is this node itself; if the directory is a copy, delete ${dir.peerKey}`);
  }
  // A store that is held may be the writer's own, catching up. Any other is a follower's from here on.
  if (!etcd && follow.length > 0 && !holdOn(dir, store.head.height)) noteFollowing(dir);

  const follower = etcd || follow.length > 0 ? new Follower(node, self.id, follow) : undefined;
  const sync = follower && createSync(node, follower);
  const watcher = watchMachines(watch, log);
  let election: Election | undefined;
  let failure: string | undefined;
  if (etcd) writer.reason = 'it has not reached etcd yet';

  /** This node's own reason, which is all that peers are told. Reasons would grow without end if nodes quoted quotes. */
  function ownNotReadyReason(): string | undefined {
    if (!follower) return writer.reason;
    const cause = failure ?? follower.notReadyReason;
    return cause && etcd && !follower.halt ? `${writer.reason}; ${cause}` : cause;
  }
  function notReadyReason(): string | undefined {
    const twin = follower?.writer ? undefined : follower?.sources.find((source) => source.twin)?.twin;
    if (twin && !etcd) return twin;
    const needsPeers = follower?.isCutOff && !failure && (!etcd || election?.isStandingBy);
    if (!needsPeers) return ownNotReadyReason();
    return [ownNotReadyReason(), ...describeLinks(follower.links, follower.sources, store.head.height)].join('; ');
  }
  function noWriter(): Refusal {
    const isPassing = etcd ? !follower?.halt : follower?.expectsWriter;
    const reason =
      notReadyReason() ?? (etcd ? writer.reason : 'no peer that it reaches has proved a current writer key');
    return new Refusal(isPassing ? 'busy' : 'unavailable', `this node takes no writes: ${reason}`);
  }
  const server: PeerServer = {
    node,
    selfId: self.id,
    follower,
    followers: new Map(),
    isLeaving: false,
    isWriter: () => writer.isActive && election?.holdsLease !== false,
    isListed: (id) => allowPeer.includes(id) || election?.others.has(id) === true,
    notReadyReason: () => (writer.isActive ? undefined : ownNotReadyReason()),
    onHead: (head, id) => follower || heedLaterHead(node, head, id),
    handlers: { write: () => Promise.reject(new Refusal('busy', 'the writer is starting')) },
  };

  let starting: Promise<Host> | undefined;
  let isStopping = false;
  let syncing: Promise<void> | undefined;
  let stopAnnouncing: (() => void) | undefined;
  async function open(): Promise<void> {
    const { startHost } = await import('../p2p/host.js');
    const cluster = etcd && (await import('../cluster/election.js'));
    if (isStopping) return;
    starting = startHost({
      seed: Buffer.from(decodeText(readFileSync(dir.peerKey)).trim(), 'hex'),
      listen: [self.listen],
      chainId: chain.id,
      onStream: servePeers(server),
      onTunnel: serveTunnels(server),
      onGossip: follower && hearHeads(follower),
    });
    const host = await starting;
    if (isStopping) return;
    stopAnnouncing = announceHeads(node, host);
    for (const link of watcher.links) void link.run(host);
    follower?.start(host);
    syncing = sync?.run();
    if (etcd && follower)
      election = cluster?.joinElection({ node, self, follower, etcd, resumeWriting: options.resumeWriting });
  }

  const refuse = (): Promise<never> => Promise.reject(noWriter());
  const catchUp = follower && sync && createCatchUp(server, follower, sync);
  const mayLag = (): boolean => follower !== undefined && !server.isWriter();
  const toWriter =
    follower && sync
      ? createForward({ server, follower, sync, noWriter })
      : { forward: refuse, askWriter: refuse, openTunnel: refuse };
  return {
    ...toWriter,
    id: self.id,
    addresses: self.addresses,
    follows: follower !== undefined,
    get peers() {
      const dialled = [...(follower?.links ?? []), ...watcher.links].flatMap(({ peer }) => peer?.id ?? []);
      return new Set([...dialled, ...[...server.followers.values()].map(({ state }) => state.id)]).size;
    },
    get lag() {
      return follower?.lag ?? 0;
    },
    get notReadyReason() {
      return notReadyReason();
    },
    get watched() {
      return watcher.watched();
    },
    get peerStates() {
      return peerStatesOf(server, election?.others);
    },
    get cluster() {
      const { space, warnings = [] } = election?.inspection ?? {};
      const canWrite = writer.isActive || election?.canWrite === true;
      return etcd && { canWrite, standbys: election?.standbys ?? 0, space, warnings };
    },
    get mayLag() {
      return mayLag();
    },
    catchUp: async () => !catchUp || !mayLag() || catchUp(),
    get dialled() {
      return follower?.links.flatMap(({ peer }) => peer?.id ?? []) ?? [];
    },
    openTunnel(id) {
      const isDialled = follower?.links.some(({ peer }) => peer?.id === id);
      const following = id === undefined || isDialled ? undefined : followingOf(server, id);
      return following ? following.openTunnel() : toWriter.openTunnel(id);
    },
    handlers: server.handlers,
    open: () =>
      open().catch((error) => {
        failure = `it cannot reach peers: ${messageOf(error)}`;
        log.error(failure);
      }),
    async stop() {
      isStopping = true;
      await election?.resign();
      await releaseFollowers(server);
      follower?.stop('it is shutting down');
      for (const link of watcher.links) link.stop();
      const host = await starting?.catch(() => undefined);
      stopAnnouncing?.();
      // The answers to the last forwarded writes leave first.
      await letOthersRun();
      await Promise.all([election?.close(), host?.stop(), syncing]);
    },
  };
}
