// Sends a sample to a service's backend the way a call goes, but with no node, no hold and no bill.
import { Readable } from 'node:stream';
import { callCost, type Usage } from '../../../../chain/call.js';
import { MAX_BODY_BYTES } from '../../config/limits.js';
import { Routes } from '../../config/routes.js';
import type { Service } from '../../config/service.js';
import { Spool, SpoolSpace } from '../../storage/spool.js';
import { Volume } from '../../storage/volume.js';
import { decide } from '../reply/outcome.js';
import { readRequest } from '../request/read.js';
import { AbortFlag } from '../request/request.js';
import { Balancer } from './balancer.js';
import { Exchange } from './exchange.js';

const ACCOUNT = 'TRIAL';
const QUOTED_BYTES = 200;

export interface Trial {
  isStream: boolean;
  holdZeqali: bigint;
  /** Undefined if the call would have ended free. */
  bill: { usage: Usage; costZeqali: bigint } | undefined;
  /** Why it would have ended free, or have cost its whole hold. */
  problem: string | undefined;
  /** Whether the backend did the work, and the meters could not read it. */
  isUnmetered: boolean;
}

/** Large bodies spill into `folder`. Throws the refusal, if the node would refuse the sample. */
export async function tryService(service: Service, body: Buffer, type: string, folder: string): Promise<Trial> {
  const space = new SpoolSpace(folder, new Volume(folder), 4 * MAX_BODY_BYTES);
  const request = {
    method: service.method,
    url: service.route,
    headers: { 'content-type': type },
    body: Readable.from([body]),
    abort: new AbortFlag(),
  };
  const caller = { zid: ACCOUNT, tier: () => service.tiers?.[0] ?? '' };
  const prepared = await readRequest({ routes: new Routes([service]) }, caller, request, new Spool(space, ACCOUNT));
  const output = new Spool(space, ACCOUNT);
  try {
    const balancer = new Balancer(() => 0);
    balancer.setUrls(service.urls);
    if (service.methods) prepared.outgoing.values.set('job', '0');
    const exchange = new Exchange(prepared, balancer, output);
    let isStream = false;
    await exchange.run(() => {
      isStream = true;
    });
    const { failure, head, metered } = exchange;
    const outcome = decide({ failure, status: head?.status, metered, isDelivered: isStream && output.length > 0 });
    const { holdZeqali } = prepared;
    const isUnmetered = !failure && metered.usage === null && (head?.status ?? 0) < 300;
    const trial = { isStream, holdZeqali, isUnmetered };
    if (!outcome.isBilled) {
      const { message, code } = outcome.failure;
      const detail = code ?? (isStream ? '' : output.bytes().toString('utf8', 0, QUOTED_BYTES).trim());
      return { ...trial, bill: undefined, problem: detail ? `${message}: ${detail}` : message };
    }
    const { usage } = metered;
    const { costZeqali } = callCost(service.stepZeqali, { ...service.price, maxZeqali: holdZeqali }, usage);
    const problem = metered.usage === null ? metered.problem : undefined;
    return { ...trial, bill: { usage, costZeqali: service.isFree ? 0n : costZeqali }, problem };
  } finally {
    prepared.outgoing.body.release();
    output.release();
  }
}
