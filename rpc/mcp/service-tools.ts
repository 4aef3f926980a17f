// One tool for each service that takes JSON. Its arguments are the request's body, beside the idempotency key.
// For a service with `methods` they are the whole request instead.
import type { CallToolResult, Tool } from '@modelcontextprotocol/server';
import { isObject } from '../../chain/metering/pointer.js';
import { NODE_ROOT } from '../../node/services/call/reply/links.js';
import { isDelivery } from '../../node/services/call/reply/outcome.js';
import { ZeqError } from '../client/error.js';
import type { ServiceJson } from '../contract/services.js';
import type { JsonCallReply } from '../gateway/call-json.js';
import { outputOf } from './output.js';
import { restCall, restSchema } from './rest-arguments.js';
import { IDEMPOTENCY_KEY, type NodeAccess, type NodeTool, PAID } from './tool.js';

export const SERVICE_PREFIX = 'service_';
/** A result is held in memory and goes into a model's context, so it is cut here. */
export const MAX_OUTPUT_BYTES = 2 * 1024 * 1024;

/** A service need not say what it takes. One whose usage is read from a JSON reply most likely takes JSON too. */
function takesJson({ method, methods, schema, when, example, usage, reported }: ServiceJson): boolean {
  if (reported) return false;
  if (methods) return true;
  if (method === 'GET') return false;
  if (schema) return [schema.type ?? 'object'].flat().includes('object');
  return when !== null || isObject(example) || Object.values(usage).some((source) => source.startsWith('/'));
}

function priceOf({ free, sized_hold, price: { base, per, max } }: ServiceJson, symbol: string): string {
  if (free) return 'Free.';
  const rates = Object.entries(per).map(([meter, rate]) => ` plus ${rate} for each unit of ${meter}`);
  const needed = sized_hold ? 'the most that its request can cost' : max;
  return `Paid: ${base} ${symbol} credits a call${rates.join(',')}, and at most ${max}. The account must have ${needed} free to start a call.`;
}

/** The node fills in what `when` demands, so the agent need not. */
function inputSchemaOf({ schema, when }: ServiceJson): Tool['inputSchema'] {
  const { properties, required } = schema ?? {};
  return {
    ...schema,
    type: 'object',
    properties: { ...(isObject(properties) && properties), idempotency_key: IDEMPOTENCY_KEY },
    ...(Array.isArray(required) && { required: required.filter((name) => when?.[`/${name}`] === undefined) }),
  } as Tool['inputSchema'];
}

/** The node's refusals have one form. Any other 4xx is the backend's own. */
function refusalIn({ status, headers, body }: JsonCallReply): ZeqError {
  try {
    const { ok, error, message } = JSON.parse(body.toString());
    if (ok === false && typeof error === 'string' && typeof message === 'string')
      return new ZeqError(error as never, message, status, Number(headers['retry-after']) || undefined);
  } catch {
    // The backend's text is passed on below.
  }
  return new ZeqError('bad_input', `the service answered ${status}: ${body.toString('utf8', 0, 4096)}`, status);
}

async function resultOf(node: NodeAccess, reply: JsonCallReply): Promise<CallToolResult> {
  const { status, headers } = reply;
  if (status >= 400) throw refusalIn(reply);
  const location = headers.location?.replaceAll(NODE_ROOT, '');
  const link = headers.link?.replaceAll(NODE_ROOT, '');
  const head = location || link || ![200, 201].includes(status) ? [JSON.stringify({ status, location, link })] : [];
  const { 'zeq-job': id = '', 'zeq-cost': cost, 'zeq-envelope': token_id } = reply.headers;
  // A stream's headers leave before its bill is known.
  const job =
    id === ''
      ? null
      : await node.call('jobs_get', { id }).then(
          ({ job: { status, cost, usage, token_id } }) => ({ id, status, cost, usage, token_id }),
          () => ({ id, cost: cost === undefined ? null : Number(cost), token_id }),
        );
  const cut =
    `The output is not whole: it broke off, or is more than the ${MAX_OUTPUT_BYTES} bytes that a tool can give. ` +
    (job
      ? `Do not call again. Tell the user that GET /api/jobs/${id}/output, with this API key, gives all of it.`
      : '');
  const notes = [...head, ...(job ? [JSON.stringify({ job })] : []), ...(reply.isWhole ? [] : [cut])];
  return {
    content: [...outputOf(reply), ...notes.map((text) => ({ type: 'text' as const, text }))],
    isError: !reply.isWhole || !isDelivery(status),
  };
}

function toolOf(service: ServiceJson, symbol: string): NodeTool {
  const { id, name, description, example, tiers, price, methods, route } = service;
  const sentences = [
    (description ?? name).replace(/(?<![.!?])$/, '.'),
    methods && `It calls ${route}.`,
    priceOf(service, symbol),
    tiers && `Only for the tiers ${tiers.join(', ')}.`,
    isObject(example) && `Example${methods ? ' body' : ''}: ${JSON.stringify(example)}`,
  ];
  return {
    definition: {
      name: SERVICE_PREFIX + id.toLowerCase(),
      title: name,
      description: sentences.filter(Boolean).join(' '),
      inputSchema: methods ? restSchema(service) : inputSchemaOf(service),
      annotations: {
        ...PAID,
        destructiveHint: methods?.some((each) => ['PUT', 'PATCH', 'DELETE'].includes(each)) ?? false,
      },
    },
    async run(node, { idempotency_key: key, ...body }, signal) {
      if (key !== undefined && (typeof key !== 'string' || !/^[ -~]{1,255}$/.test(key)))
        throw new ZeqError('bad_input', 'idempotency_key: must be 1 to 255 characters of printable ASCII');
      // Every call has a key, so that an output that does not reach the agent can be fetched.
      const headers = {
        'zeq-max-cost': price.max,
        'idempotency-key': key ?? (await node.newKey()),
        prefer: key === undefined ? 'respond-whole, cancel-on-close' : 'respond-whole',
      };
      const request = methods ? restCall(body) : { body };
      const reply = await node.callService({ service, ...request, headers, signal, maxBytes: MAX_OUTPUT_BYTES });
      const id = reply.headers['zeq-job'];
      if (id && key === undefined && reply.isWhole && !reply.headers['zeq-error'] && !signal.aborted)
        node.deleteOutput(id);
      return resultOf(node, reply);
    },
  };
}

export async function serviceTools(node: NodeAccess): Promise<NodeTool[]> {
  const { services, symbol } = await node.call('services_list', {});
  return services.filter(takesJson).map((service) => toolOf(service, symbol));
}
