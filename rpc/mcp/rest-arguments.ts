// The arguments of the tool of a service with `methods`: the method, the path's values, the query and the body.
import type { Tool } from '@modelcontextprotocol/server';
import { isObject } from '../../chain/metering/pointer.js';
import { quote } from '../../chain/refusal.js';
import { ZeqError } from '../client/error.js';
import { type Address, pathNames, takesBody } from '../client/request-line.js';
import type { ServiceJson } from '../contract/services.js';
import { type Arguments, IDEMPOTENCY_KEY } from './tool.js';

function textsNamed(names: string[]): object {
  return { type: 'object', properties: Object.fromEntries(names.map((name) => [name, { type: 'string' }])) };
}

export function restSchema(service: ServiceJson): Tool['inputSchema'] {
  const { query, when, free } = service;
  const methods = service.methods?.filter((each) => each !== 'HEAD') ?? [];
  const names = pathNames(service);
  // A `$ref` looks for its definitions at the top.
  const { $schema, $defs, definitions, required, ...body } = service.schema ?? {};
  const asked = Array.isArray(required) && { required: required.filter((name) => when?.[`/${name}`] === undefined) };
  const anyQuery = { type: 'object', additionalProperties: { type: 'string' } };
  return {
    ...(isObject($defs) && { $defs }),
    ...(isObject(definitions) && { definitions }),
    type: 'object',
    properties: {
      ...(methods.length > 1 && { method: { type: 'string', enum: methods } }),
      ...(names.length > 0 && { path: { ...textsNamed(names), required: names } }),
      ...(query.length > 0 && { query: query.includes('*') ? anyQuery : textsNamed(query) }),
      ...(methods.some(takesBody) && { body: { description: 'Sent as JSON.', ...body, ...asked } }),
      ...(!free && { idempotency_key: IDEMPOTENCY_KEY }),
    },
    required: [...(methods.length > 1 ? ['method'] : []), ...(names.length > 0 ? ['path'] : [])],
  } as Tool['inputSchema'];
}

function textsIn(field: string, value: unknown = {}): Record<string, string> {
  if (!isObject(value) || Object.values(value).some((each) => typeof each === 'object')) {
    throw new ZeqError('bad_input', `${field}: must be an object whose values are text`);
  }
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, String(each)]));
}

export function restCall({ method, path, query, body, ...others }: Arguments): Address & { body: unknown } {
  const [other] = Object.keys(others);
  if (other !== undefined) throw new ZeqError('bad_input', `${quote(other)} is not method, path, query or body`);
  const chosen = method === undefined ? undefined : String(method);
  return { method: chosen, path: textsIn('path', path), query: textsIn('query', query), body };
}
