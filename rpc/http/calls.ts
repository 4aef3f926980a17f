// The method table over HTTP: one REST route for each method, and all of them at /rpc.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { quote, Refusal } from '../../chain/refusal.js';
import type { Answer, Forwarded } from '../../node/network.js';
import { apiKeyIn } from '../access.js';
import type { Method } from '../contract/method.js';
import { METHODS } from '../contract/methods.js';
import { openApi, openRpc } from '../describe.js';
import type { Dispatch } from '../dispatch.js';
import { refused } from '../invoke.js';
import { responseTo, serveJsonRpc } from '../json-rpc.js';
import { MAX_OPEN_BODY_BYTES, MAX_OPEN_REQUESTS, MAX_RPC_BODY_BYTES } from '../limits.js';
import { parseBody } from '../parse-body.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const DISCOVER = 'rpc.discover';
const BUSY = refused(new Refusal('busy', 'the node has more requests than it can hold; try again shortly'));

export function send(reply: FastifyReply, { status, body, retryAfterSeconds }: Answer): void {
  if (retryAfterSeconds !== undefined) reply.header('retry-after', retryAfterSeconds);
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  reply.code(status).type(JSON_TYPE).send(body);
}

/** The params in the path and the query. One that is empty, as a form leaves it, is absent. */
function urlParams({ query, params }: FastifyRequest): object {
  const given = Object.entries(query as object).filter(([, value]) => value !== '');
  const twice = given.find(([name, value]) => Array.isArray(value) || Object.hasOwn(params as object, name));
  if (twice) throw new Refusal('bad_input', `${quote(twice[0])}: is given twice`);
  return { ...Object.fromEntries(given), ...(params as object) };
}

function bodyParams({ params: schema, signatureHeader }: Method, { body = '', headers }: FastifyRequest): unknown {
  if (signatureHeader) return { payload: body, signature: headers[signatureHeader] };
  const params = (body as string).trim() === '' ? {} : parseBody(body as string);
  if (typeof params !== 'object' || Array.isArray(params))
    throw new Refusal('bad_input', 'body: must be a JSON object');
  const key = headers['idempotency-key'];
  if (key === undefined || !('idempotency_key' in schema.shape)) return params;
  if (params && 'idempotency_key' in params && params.idempotency_key !== key) {
    throw new Refusal('bad_input', 'idempotency_key: differs from the Idempotency-Key header; send one of them');
  }
  return { ...params, idempotency_key: key };
}

function once(make: () => object): () => Answer {
  let answer: Answer | undefined;
  return () => (answer ??= { status: 200, body: JSON.stringify(make()) });
}

/** Requests that are read in one turn of the event loop are applied back to back, which keeps that code in the cache. */
function turnEnds(): () => Promise<void> {
  let end: Promise<void> | undefined;
  return () => {
    end ??= nextTurn().then(() => {
      end = undefined;
    });
    return end;
  };
}

export function serveCalls(app: FastifyInstance, dispatch: Dispatch): void {
  const open = { requests: 0, bytes: 0 };
  const endOfTurn = turnEnds();
  const [apiDocument, rpcDocument] = [once(openApi), once(openRpc)];

  const bytesOf = ({ body }: FastifyRequest): number => (typeof body === 'string' ? body.length : 0);
  const hasRoom = (request: FastifyRequest): boolean =>
    open.requests < MAX_OPEN_REQUESTS && open.bytes + bytesOf(request) <= MAX_OPEN_BODY_BYTES;

  async function answer(request: FastifyRequest, calls: Forwarded['calls']): Promise<Answer[]> {
    const bytes = bytesOf(request);
    open.requests++;
    open.bytes += bytes;
    const { ip } = request;
    await endOfTurn();
    const answers = await dispatch({ apiKey: apiKeyIn(request.headers.authorization), calls }, ip);
    open.requests--;
    open.bytes -= bytes;
    return answers;
  }

  for (const [name, method] of METHODS) {
    const [verb, url] = method.route.split(' ') as ['GET' | 'POST', string];
    app.route({
      method: verb,
      url,
      handler(request, reply) {
        if (!hasRoom(request)) return send(reply, BUSY);
        const params = verb === 'GET' ? urlParams(request) : bodyParams(method, request);
        void answer(request, [{ method: name, params }]).then(([result = BUSY]) => {
          if (method.bare === 'text' && result.status === 200) reply.send(JSON.parse(result.body));
          else send(reply, result);
        });
      },
    });
  }

  app.post('/rpc', { bodyLimit: MAX_RPC_BODY_BYTES }, async (request, reply) => {
    if (!hasRoom(request)) return reply.code(503).header('retry-after', 1).type(JSON_TYPE).send(responseTo(null, BUSY));
    const response = await serveJsonRpc(String(request.body ?? ''), {
      has: (name) => name === DISCOVER || METHODS.has(name),
      async answer(calls) {
        const answers = (
          await answer(
            request,
            calls.filter(({ method }) => method !== DISCOVER),
          )
        ).reverse();
        // The document is large, so a batch gets it once.
        const first = calls.findIndex(({ method }) => method === DISCOVER);
        const again = (): Answer => refused(new Refusal('too_large', `a batch has ${DISCOVER} at most once`));
        return calls.map(({ method }, index) =>
          method !== DISCOVER ? (answers.pop() as Answer) : index === first ? rpcDocument() : again(),
        );
      },
    });
    return response === undefined ? reply.code(204).send() : reply.type(JSON_TYPE).send(response);
  });

  app.get('/openapi.json', (_, reply) => send(reply, apiDocument()));
}
