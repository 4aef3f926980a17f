// `zeq services`: checks a services file with no node running, and tries a backend.
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatAmount } from '../../chain/amount.js';
import { withValues } from '../../chain/metering/pointer.js';
import { quote, Refusal } from '../../chain/refusal.js';
import { ZEQ } from '../../genesis/defaults.js';
import { scaled } from '../../genesis/schema.js';
import { dataDir, readGenesisFile } from '../../node/directory/data-dir.js';
import { readUserFile } from '../../node/directory/files.js';
import { setting } from '../../node/services/body/patch.js';
import { type Trial, tryService } from '../../node/services/call/backend/trial.js';
import { parseServicesFile } from '../../node/services/config/file.js';
import { warningsOf } from '../../node/services/config/rest.js';
import type { Service } from '../../node/services/config/service.js';
import { priceJson } from '../../rpc/gateway/json.js';
import { columns, print, warn } from '../shell/output.js';

/** The output limit of a model's samples. */
const SAMPLE_TOKENS = 16;

interface Options {
  try?: string;
  genesis?: string;
  data: string;
  json?: boolean;
}

function priceText({ isFree, price, reporterKeyHash }: Service): string {
  if (isFree) return 'free';
  const { base, per, max } = priceJson(price);
  const terms = Object.entries(per).map(([meter, rate]) => `${rate} × ${meter}`);
  return `${[...(base === '0' && terms.length > 0 ? [] : [base]), ...terms].join(' + ')}, at most ${max}${reporterKeyHash ? ', as your own program reports' : ''}`;
}

function isRouted({ reporterKeyHash }: Service): boolean {
  return reporterKeyHash === undefined;
}

function list(all: Service[], options: Options): void {
  const services = [...new Set(all.map(({ id }) => id))].map((id) => all.filter((each) => each.id === id));
  const routeOf = ({ method, methods, route, when, isFree }: Service) => ({
    methods: methods ?? [method],
    route,
    when: when ?? null,
    free: isFree,
  });
  const data = services.map((endpoints) => {
    const { id, price } = endpoints[0] as Service;
    return { id, price: priceJson(price), routes: endpoints.filter(isRouted).map(routeOf) };
  });
  const lines = services.flatMap((endpoints) => [
    `${endpoints[0]?.id}: ${priceText(endpoints[0] as Service)}`,
    ...columns(
      endpoints
        .filter(isRouted)
        .map(routeOf)
        .map(({ methods, route, when, free }) => {
          const notes = [when && `when ${JSON.stringify(when)}`, free && '(free)'];
          return [methods.join(), route, notes.filter(Boolean).join(' ')];
        }),
      '  ',
    ),
  ]);
  print(options, { ok: true, services: data }, lines.length > 0 ? lines : ['The file has no services.']);
}

/** A model's endpoint has a sample of its own, whole and streamed. Any other service has its `example`. */
function samplesOf({ model, example, when = {}, method }: Service): unknown[] {
  if (!model) return [typeof example === 'string' ? example : method === 'GET' ? '' : withValues(example ?? {}, when)];
  const { sample, streaming } = model.endpoint;
  const [limit] = model.limits;
  const whole = withValues(limit ? setting(sample, limit, SAMPLE_TOKENS) : sample, when) as object;
  return streaming ? [whole, { ...whole, ...streaming }] : [whole];
}

function resultText({ bill, problem, holdZeqali }: Trial, { isFree }: Service): string {
  if (!bill) return `fails, free: ${problem}`;
  if (isFree) return 'answers, free';
  const read = bill.usage?.map(({ meter, quantity }) => `${meter} ${quantity}`).join(', ') ?? problem;
  return `holds ${formatAmount(holdZeqali)}, costs ${formatAmount(bill.costZeqali)}${read && `: ${read}`}`;
}

async function tryAll(all: Service[], id: string, options: Options): Promise<void> {
  const endpoints = all.filter((each) => each.id === id.toUpperCase());
  const [first] = endpoints;
  if (!first) throw new Refusal('not_found', `--try: the file has no service ${quote(id)}`);
  if (first.route.includes('{') || !['GET', 'POST'].includes(first.method)) {
    throw new Refusal(
      'bad_input',
      `--try: sends only a GET or a POST, to a route with no {name}; ${first.id} is neither`,
    );
  }
  const results: { service: Service; trial: Trial }[] = [];
  const folder = await mkdtemp(join(tmpdir(), 'zeq-try-'));
  try {
    for (const service of endpoints) {
      for (const sample of samplesOf(service)) {
        const isText = typeof sample === 'string';
        const body = Buffer.from(isText ? sample : JSON.stringify(sample));
        const type = isText ? 'text/plain; charset=utf-8' : 'application/json';
        results.push({ service, trial: await tryService(service, body, type, folder) });
      }
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  // A server need not have every endpoint of its protocol, but what it does answer must be metered.
  const isSold = results.some(({ service, trial }) => trial.bill && service.isFree === first.isFree);
  const ok = isSold && !results.some(({ trial }) => trial.isUnmetered);
  const trials = results.map(({ service, trial: { isStream, holdZeqali, bill, problem } }) => ({
    route: service.route,
    streamed: isStream,
    held: formatAmount(holdZeqali),
    cost: formatAmount(bill?.costZeqali ?? 0n),
    usage: bill?.usage ? Object.fromEntries(bill.usage.map(({ meter, quantity }) => [meter, Number(quantity)])) : null,
    problem: problem ?? null,
  }));
  const rows = results.map(({ service, trial }) => [
    service.route,
    trial.isStream ? 'streamed' : 'whole',
    resultText(trial, service),
  ]);
  print(options, { ok, trials }, columns(rows));
  if (!ok) process.exitCode = 1;
}

export async function services(file: string, options: Options): Promise<void> {
  const own = dataDir(options.data).genesis;
  const genesis = options.genesis ?? (existsSync(own) ? own : undefined);
  const { value_step, tiers } = genesis === undefined ? ZEQ : readGenesisFile(genesis);
  const around = { params: { stepZeqali: scaled(value_step), tiers }, operatorIds: [], env: process.env };
  const all = readUserFile(file, (bytes) => parseServicesFile(bytes, around));
  for (const warning of warningsOf(all.filter(isRouted))) warn(warning);
  if (options.try === undefined) list(all, options);
  else await tryAll(all.filter(isRouted), options.try, options);
}
