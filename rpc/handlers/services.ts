import { Refusal } from '../../chain/refusal.js';
import { idempotencyOf, latestSeq } from '../../node/economy/idempotency.js';
import { type Job, readJob, seesAll, visibleJob } from '../../node/services/storage/jobs.js';
import { layout } from '../../node/store/layout.js';
import { jobSeqs, seqsOf } from '../../node/store/lists.js';
import { accountIn } from '../../node/store/view.js';
import { OPERATOR } from '../access/access.js';
import type { JobJson, serviceMethods } from '../contract/services.js';
import { priceJson, serviceJson } from '../gateway/json.js';
import { cancelJob, showJobs } from '../gateway/other-nodes.js';
import { ask } from '../gateway/relay.js';
import { type Context, type Handlers, pageOf, WrittenReply, writesLater } from './context.js';

/** Only the writer knows what is for sale and what is running. A follower that cannot ask it answers as it stands. */
async function writersAnswer(
  name: string,
  params: object,
  { node, apiKey }: Context,
): Promise<WrittenReply | undefined> {
  const { network, writer } = node;
  if (writer.isActive || !network?.follows || network.notReadyReason) return undefined;
  const given = Object.entries(params).flatMap(([key, value]) => (value === undefined ? [] : [[key, String(value)]]));
  const json = await ask(network, `/read/${name}?${new URLSearchParams(given)}`, apiKey);
  return json === undefined ? undefined : new WrittenReply(json);
}

/** The operator gets no salt, with which it could test guesses of a customer's bodies. */
async function jobsFor({ node, actor, apiKey }: Context, jobs: Job[]): Promise<JobJson[]> {
  const shown = await showJobs(node, jobs, apiKey);
  return actor === OPERATOR ? shown.map((job) => ({ ...job, salt: null })) : shown;
}

function findJob({ node, actor: zid, keyHash }: Context, id: number): Promise<Job> {
  return node.store.read((view) => {
    const job = zid === OPERATOR ? readJob(view, id) : visibleJob(view, { zid, keyHash }, id);
    if (!job) throw new Refusal('not_found', `job: there is no job ${id}`);
    return job;
  });
}

async function showJob(context: Context, id: number): Promise<{ job: JobJson }> {
  const [job] = await jobsFor(context, [await findJob(context, id)]);
  return { job: job as JobJson };
}

export const serviceHandlers: Handlers<typeof serviceMethods> = {
  async services_list(params, context) {
    const { chain, services } = context.node;
    const own = services?.catalogue.services.map((each) => serviceJson(each, services.catalogue.endpoints));
    return (
      (await writersAnswer('services_list', params, context)) ?? { symbol: chain.params.symbol, services: own ?? [] }
    );
  },

  services_prices: ({ id, limit, before = Infinity }, { node }) =>
    node.store.read(async (view) => {
      const [seqs, next_before] = pageOf(
        await seqsOf(view, layout.pricesOf(id), limit + 1, Math.min(before, view.head.size)),
        limit,
        Number,
      );
      const entries = await view.entries<'price' | 'offer'>(seqs);
      return {
        prices: entries.map(({ seq, timeMs, op }) => ({ seq, time_ms: timeMs, ...priceJson(op) })),
        next_before,
      };
    }),

  async jobs_list({ zid, limit, before }, context) {
    const answer = await writersAnswer('jobs_list', { zid, limit, before }, context);
    if (answer) return answer;
    const { node, actor, keyHash } = context;
    if (zid) accountIn(node.store, zid);
    const { jobs, next_before } = await node.store.read(async (view) => {
      const own = seesAll(view, { zid: actor, keyHash }) ? { zid: actor } : { key: keyHash };
      const seqs = await jobSeqs(view, actor === OPERATOR ? { zid } : own, limit + 1, before);
      const [page, next_before] = pageOf(seqs, limit, Number);
      return { jobs: page.map((seq) => readJob(view, seq) as Job), next_before };
    });
    return { jobs: await jobsFor(context, jobs), next_before };
  },

  jobs_get: async (params, context) =>
    (await writersAnswer('jobs_get', params, context)) ?? showJob(context, params.id),

  jobs_find: ({ key }, { node, actor: zid, keyHash }) =>
    node.store.read((view) => {
      const seq = latestSeq(view, idempotencyOf(node.chain, zid, key, null));
      const isJob = seq !== undefined && readJob(view, seq);
      return { id: isJob ? String(visibleJob(view, { zid, keyHash }, seq).id) : null };
    }),

  jobs_cancel: writesLater(async ({ id }, context) => {
    const { node, apiKey } = context;
    const job = await findJob(context, id);
    if (job.endedMs === undefined) {
      node.writer.assertActive();
      await cancelJob(node, job, apiKey);
    }
    return showJob(context, id);
  }),

  async admin_services(params, context) {
    const { services } = context.node;
    const answer = !services?.catalogue.runsCalls && (await writersAnswer('admin_services', params, context));
    if (answer) return answer;
    return {
      services: [...(services?.catalogue.states.values() ?? [])].map(({ service, queue, report }) => ({
        id: service.id,
        name: service.name,
        concurrency: service.concurrency,
        running: queue.running,
        queued: queue.queued,
        calls: report.calls,
        cut_to_max: report.cutToMax,
        unmetered: report.unmetered,
        last_failure: report.lastFailure
          ? { time_ms: report.lastFailure.timeMs, message: report.lastFailure.message }
          : null,
      })),
      output_bytes: services?.outputs.bytes ?? 0,
      spool_bytes: services?.space.disk.total ?? 0,
    };
  },
};
