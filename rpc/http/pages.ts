// The pages, and the bundles that the build makes of `rpc/web/`.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Dispatch } from '../dispatch/dispatch.js';
import { negotiatesGzip } from './replies.js';

type Handler = (request: FastifyRequest, reply: FastifyReply) => unknown;

const PAGES = { state: 'Explorer', vault: 'Vault', transparency: 'Transparency', admin: 'Console' };

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

const HEADERS = {
  'content-security-policy': POLICY.join('; '),
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'referrer-policy': 'no-referrer',
  // A browser asks each time, so an upgraded node never meets an old script.
  'cache-control': 'no-cache',
};

/** No view lies deeper than this, and a path that does is not found. */
const MAX_DEPTH = 8;

/**
 * How many folders a path lies below the node's root. A proxy may serve the node under a prefix that the node cannot
 * know, so pages and redirects name everything by a relative address.
 */
function depthOf(url: string): number {
  return (url.split('?', 1)[0] ?? '').split('/').length - 2;
}

/** The format allows only capitals and digits in a symbol, so nothing here needs escaping. */
function shell(page: string, title: string, symbol: string, root: string, more = ''): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
${more}<title>${title} · ${symbol}</title>
<link rel="icon" href="${root}assets/icon.svg">
<link rel="stylesheet" href="${root}assets/style.css">
<script type="module" src="${root}assets/${page}.js"></script>
</head>
<body><noscript>This page needs JavaScript. Its data is also in the API, which /openapi.json describes.</noscript></body>
</html>
`;
}

/** Reads and packs the file when it is first asked for, which keeps that work out of a start. */
function serve(type: string, read: () => Buffer | string): Handler {
  let file: { plain: Buffer; gzipped: Buffer; tag: string } | undefined;
  return ({ headers }, reply) => {
    if (!file) {
      const plain = Buffer.from(read());
      file = { plain, gzipped: gzipSync(plain), tag: `"${createHash('sha256').update(plain).digest('base64url')}"` };
    }
    const isGzipped = negotiatesGzip(reply);
    reply.headers({ ...HEADERS, etag: `W/${file.tag}` });
    if (headers['if-none-match']?.includes(file.tag)) return reply.code(304).send();
    reply.type(`${type}; charset=utf-8`);
    if (!isGzipped) return reply.send(file.plain);
    return reply.header('content-encoding', 'gzip').send(file.gzipped);
  };
}

/** The Vault, with values that its script reads from `<meta name="zeq-NAME">`. They are for this visitor alone. */
export function sendVault(
  request: FastifyRequest,
  reply: FastifyReply,
  symbol: string,
  values: Record<string, string>,
): FastifyReply {
  const escaped = (text: string): string => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const tags = Object.entries(values).map(([name, text]) => `<meta name="zeq-${name}" content="${escaped(text)}">\n`);
  const html = shell('vault', PAGES.vault, symbol, '../'.repeat(depthOf(request.url)), tags.join(''));
  return reply
    .headers({ ...HEADERS, 'cache-control': 'no-store' })
    .type('text/html; charset=utf-8')
    .send(html);
}

const notFound: Handler = (_, reply) => reply.callNotFound();

/** A follower with no services file sells its writer's. */
async function sellsServices(dispatch: Dispatch, address: string): Promise<boolean> {
  const [answer] = await dispatch({ apiKey: undefined, calls: [{ method: 'services_list', params: {} }] }, address);
  return answer?.status === 200 && JSON.parse(answer.body).services.length > 0;
}

export function servePages(app: FastifyInstance, symbol: string, dispatch: Dispatch): void {
  const asset = (name: string, type: string): void => {
    const read = (): Buffer => readFileSync(new URL(`../web/${name}`, import.meta.url));
    app.get(`/assets/${name}`, serve(type, read));
  };
  asset('style.css', 'text/css');
  asset('icon.svg', 'image/svg+xml');
  for (const [page, title] of Object.entries(PAGES)) {
    asset(`${page}.js`, 'text/javascript');
    // The script picks the view from the path, and says so when there is none.
    const shells = Array.from({ length: MAX_DEPTH + 1 }, (_, depth) =>
      serve('text/html', () => shell(page, title, symbol, '../'.repeat(depth))),
    );
    const html: Handler = (request, reply) => (shells[depthOf(request.url)] ?? notFound)(request, reply);
    for (const path of [`/${page}`, `/${page}/*`]) app.get(path, html);
  }
  asset('shop.js', 'text/javascript');
  const shop = serve('text/html', () => shell('shop', 'Prices', symbol, ''));
  app.get('/', async (request, reply) =>
    (await sellsServices(dispatch, request.ip)) ? shop(request, reply) : reply.redirect('state/'),
  );
}
