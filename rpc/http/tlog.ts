// The transparency-log routes, which follow C2SP and not the method table: tiles, and a witness's `add-checkpoint`.

import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { quote, Refusal } from '../../chain/refusal.js';
import { Quota } from '../../node/flow/quota.js';
import { takenOrDropped } from '../../node/flow/stall.js';
import type { Node } from '../../node/node.js';
import { parseTilePath, readTile, sizeNeededBy } from '../../node/store/tiles.js';
import { MAX_WITNESS_MESSAGE_BYTES } from '../../node/witness/limits.js';
import { SIZE_TYPE } from '../../node/witness/protocol.js';
import { apiKeyIn } from '../access/access.js';
import type { Door } from '../access/door.js';
import { TIMEOUTS } from '../contract/limits.js';
import { yesOrNo } from '../contract/params.js';
import { checkpointAt, witnessedOf } from '../handlers/proofs.js';
import { markStale, negotiatesGzip } from './replies.js';

/** Tiles and bundles of entries that are being sent. A bundle is at most 5 MiB. */
const MAX_OPEN_TILES = 32;
const TEXT_TYPE = 'text/plain; charset=utf-8';
const compress = promisify(gzip);

/** No cache may keep a refusal: a tile that is missing now exists a moment later. */
async function admitReader(door: Door, request: FastifyRequest, reply: FastifyReply): Promise<void> {
  reply.header('cache-control', 'no-store');
  await door.admit({ access: 'explorer', scope: 'read' }, apiKeyIn(request.headers.authorization), markStale(reply));
}

function allowCaching({ isPrivate }: Node, reply: FastifyReply, lifetime: string): void {
  reply.header('cache-control', isPrivate ? 'private, no-store' : `public, ${lifetime}`);
}

async function logCheckpoint(node: Node, query: unknown): Promise<string> {
  const witnessed = yesOrNo.safeParse(Object(query).witnessed || false);
  if (!witnessed.success) throw new Refusal('bad_input', 'witnessed: must be true or false');
  if (witnessed.data || node.witnessing?.latest?.size === node.store.head.size) return witnessedOf(node).note;
  return node.logKey.sign(await node.store.read((view) => checkpointAt(node, view, view.head.height)));
}

function serveTiles(app: FastifyInstance, node: Node, door: Door): void {
  const open = new Quota({
    all: { most: MAX_OPEN_TILES, message: `the node sends at most ${MAX_OPEN_TILES} tiles at once` },
  });
  app.get('/tlog/tile/*', async (request, reply) => {
    await admitReader(door, request, reply);
    const { '*': path } = request.params as { '*': string };
    const tile = parseTilePath(path);
    if (!tile) throw new Refusal('not_found', `${quote(path)} is not the path of a tile, such as 0/x001/234.p/17`);
    // Behind a load balancer, the reader's checkpoint may come from a node that is ahead of this one.
    if (sizeNeededBy(tile) > node.store.head.size) await door.catchUp(markStale(reply));
    const { size } = node.store.head;
    if (sizeNeededBy(tile) > size) throw new Refusal('not_found', `the log of ${size} transitions has no tile ${path}`);

    const release = open.take('');
    void takenOrDropped(reply.raw, 'finish', TIMEOUTS.stallMs).then(release);

    let bytes = await node.store.read((view) => readTile(view, tile));
    if (tile.level === 'entries' && negotiatesGzip(reply)) {
      bytes = await compress(bytes);
      reply.header('content-encoding', 'gzip');
    }
    allowCaching(node, reply, 'max-age=31536000, immutable');
    return reply.type('application/octet-stream').send(bytes);
  });
}

export function serveTlog(app: FastifyInstance, node: Node, door: Door): void {
  serveTiles(app, node, door);

  app.get('/tlog/checkpoint', async (request, reply) => {
    await admitReader(door, request, reply);
    const note = await logCheckpoint(node, request.query);
    allowCaching(node, reply, 'max-age=1');
    return reply.type(TEXT_TYPE).send(note);
  });

  app.post('/add-checkpoint', { bodyLimit: MAX_WITNESS_MESSAGE_BYTES }, async (request, reply) => {
    if (!node.cosigner) throw new Refusal('not_found', 'this node is not a witness; --cosign makes it one');
    const { status, text } = await node.cosigner.answer(String(request.body ?? ''));
    // As bytes, since fastify adds a charset to the type of a string, and clients compare the type of a 409 exactly.
    return reply
      .code(status)
      .type(status === 409 ? SIZE_TYPE : TEXT_TYPE)
      .send(Buffer.from(`${text}\n`));
  });
}
