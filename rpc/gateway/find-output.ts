// Finds a job's output, on this node or on the one that ran the job, to send it or to delete it.
import { Refusal } from '../../chain/refusal.js';
import type { Node } from '../../node/node.js';
import { type CallReply, jobHeaders, jsonReply, RefusalWithHeaders } from '../../node/services/call/call-reply.js';
import { DEFAULT_OUTPUT_SECONDS } from '../../node/services/config/limits.js';
import { hasReply, type Job, refusalFor } from '../../node/services/storage/jobs.js';
import { relay, type Tunnels } from './relay.js';

const PEER_TIMEOUT_MS = 10_000;

type Parts = Pick<Node, 'services' | 'network' | 'writer' | 'clock' | 'log'>;

export interface OutputRequest {
  job: Job;
  apiKey: string;
  method: 'GET' | 'DELETE';
}

function hasExpired({ services, clock }: Parts, job: Job): boolean {
  const keepMs = services?.outputs.settings.keepMs ?? DEFAULT_OUTPUT_SECONDS * 1000;
  return clock.nowMs() >= (job.endedMs ?? Infinity) + keepMs;
}

function refuse({ services }: Parts, job: Job, refusal: Refusal): never {
  throw new RefusalWithHeaders(refusal, jobHeaders(job, services?.salts.of(job)));
}

function deleted(job: Job): CallReply {
  return jsonReply({ status: 200, body: '{"ok":true}' }, jobHeaders(job));
}

/** The answer when no node has the output any longer. */
function gone(node: Parts, { job, method }: OutputRequest, cause: string): CallReply {
  if (method === 'DELETE') return deleted(job);
  return refuse(node, job, new Refusal('gone', `the output of job ${job.id} ${cause}`));
}

/** Undefined unless the job has ended, and this node knows of its output. */
export async function localOutput(node: Parts, request: OutputRequest): Promise<CallReply | undefined> {
  const { services } = node;
  const { job, method } = request;
  // A crash can leave the output of a job that was never billed.
  if (!hasReply(job) || hasExpired(node, job)) return undefined;
  // Earlier releases kept the free replies among the billed ones.
  for (const outputs of job.bill ? [services?.outputs] : [services?.rejections, services?.outputs]) {
    const output = await (method === 'DELETE' ? outputs?.delete(job) : outputs?.open(job));
    if (!output) continue;
    if (output === true || output === 'deleted') return gone(node, request, 'was deleted by its account');
    if (output === 'damaged') {
      node.log.error({ job: job.id }, 'a kept output is damaged or cut short on disk');
      return gone(node, request, 'is damaged on disk, and cannot be served');
    }
    const { status, length, body } = output;
    const headers = {
      ...output.headers,
      'content-length': String(length),
      ...jobHeaders(job, services?.salts.of(job)),
    };
    return { status, headers, body, release: () => body.destroy() };
  }
  const ranHere = job.runner ? job.runner === node.network?.id : !node.network?.follows;
  return ranHere
    ? gone(node, request, 'is not here: it was deleted, or calls/ was not restored from a backup')
    : undefined;
}

/** With no `peerId`, it asks the writer. */
function askPeer(network: Tunnels, { job, apiKey, method }: OutputRequest, peerId?: string): Promise<CallReply> {
  const url = `/${peerId ? 'kept' : 'outputs'}/${job.id}`;
  const headers = { authorization: `Bearer ${apiKey}` };
  return relay(network, { method, url, headers }, { peerId, timeoutMs: PEER_TIMEOUT_MS });
}

/** The writer asks the job's runner, or else all the other nodes that may have written. */
async function peersOutput(network: Tunnels, request: OutputRequest): Promise<CallReply | undefined> {
  const { runner } = request.job;
  const asked = (runner ? [runner] : network.dialled).map(async (peerId) => {
    const reply = await askPeer(network, request, peerId);
    if (reply.headers['zeq-job'] === String(request.job.id)) return reply;
    reply.release?.();
    throw new Error('this peer does not have it');
  });
  const found = await Promise.any(asked).catch(() => undefined);
  for (const each of asked) each.then((reply) => reply === found || reply.release?.()).catch(() => {});
  return found;
}

/** Throws a refusal that says why there is none. */
export async function outputOf(node: Parts, request: OutputRequest): Promise<CallReply> {
  const { network, writer } = node;
  const { job, method } = request;
  if (!job.keepsOutput) {
    const cause = `job ${job.id} was not async and had no Idempotency-Key, so its output was not kept`;
    refuse(node, job, new Refusal('not_found', cause));
  }
  if (job.release && !hasReply(job))
    return method === 'DELETE' ? deleted(job) : refuse(node, job, refusalFor(job.release));
  const local = await localOutput(node, request);
  if (local) return local;
  if (!writer.isActive && network?.follows) return askPeer(network, request);
  if (job.endedMs === undefined) {
    refuse(node, job, new Refusal('conflict', `job ${job.id} has not ended yet; ask again later`, 1));
  }
  if (hasExpired(node, job)) return gone(node, request, 'was kept for its time, and has been deleted');
  const cause = `the node that keeps the output of job ${job.id} is away, or has it no longer; try again later`;
  return (network && (await peersOutput(network, request))) ?? refuse(node, job, new Refusal('unavailable', cause, 5));
}
