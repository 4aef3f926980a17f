// One service in the shop: what it is, its price, and a request to copy.
import type { VNode } from 'preact';
import { withValues } from '../../../chain/metering/pointer.js';
import type { Service } from '../../client/index.js';
import { pathNames, takesBody } from '../../client/request-line.js';
import { curlFor } from '../shared/curl.js';
import { listed } from '../shared/format.js';
import { Card } from '../shared/layout.js';
import { Rates } from '../shared/prices.js';
import { NODE_URL } from '../shared/root.js';
import { Copyable } from '../shared/values.js';

const MAKERS: Record<string, string> = { openai: 'OpenAI', anthropic: 'Anthropic', ollama: 'Ollama', gemini: 'Gemini' };

/** The service's example, with each value of its path in capitals. */
function sampleOf(service: Service): string {
  const { example, when, schema, methods } = service;
  const method = example == null ? service.method : (methods?.find(takesBody) ?? service.method);
  const path = Object.fromEntries(pathNames(service).map((name) => [name, name.toUpperCase()]));
  const isJson = when !== null || schema !== null || (example != null && typeof example !== 'string');
  const body = isJson
    ? { content: JSON.stringify(withValues(example ?? {}, when ?? {})), type: 'application/json' }
    : { content: String(example ?? 'YOUR TEXT'), type: 'text/plain' };
  const hasBody = takesBody(method) || (!methods && isJson);
  return curlFor(service, hasBody ? body : { content: '', type: '' }, { method: methods ? method : undefined, path });
}

function Request({ service }: { service: Service }): VNode {
  const { model, methods, route } = service;
  const protocols = [...new Set(model?.endpoints.map(({ protocol }) => protocol))];
  return (
    <div class="stack request">
      <Copyable text={sampleOf(service)} what={`request to ${service.name}`} />
      {methods && (
        <small>
          It takes {listed(methods)} at <code>{route}</code>.
        </small>
      )}
      {protocols.map((protocol) => (
        <small key={protocol}>
          With a client for {MAKERS[protocol]}, use your key, the model <code>{model?.name}</code> and the base URL{' '}
          <code>{`${NODE_URL}/svc${protocol === 'openai' ? '/v1' : ''}`}</code>
        </small>
      ))}
    </div>
  );
}

export function Offer({ service, isOpen }: { service: Service; isOpen: boolean }): VNode {
  const { name, description, model, tiers, reported } = service;
  return (
    <Card title={name} aside={tiers && <span class="muted">Only on these plans: {listed(tiers)}</span>}>
      {description && <p dir="auto">{description}</p>}
      <Rates service={service} />
      {reported ? (
        <small>You use this at the seller’s own address, with your key. It is billed here, like any call.</small>
      ) : (
        <details class="more" open={isOpen}>
          <summary>A request to copy{model && ', and settings for your client'}</summary>
          <Request service={service} />
        </details>
      )}
    </Card>
  );
}
