import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { newOwnerKey, ZeqClient } from '../../dist/rpc/client/index.js';
import { testBackend } from '../support/backend.js';
import { FORCE, tempDir, testNode } from '../support/node.js';
import { defer, suite } from '../support/suite.js';

const test = suite('the client');

/** Passes calls on to a node. `meddle` may change a result, or give false to drop the connection in its place. */
async function proxyTo(api, meddle) {
  const server = createServer(async (request, response) => {
    const call = JSON.parse(await text(request));
    const { body } = await api.post('/rpc', request.headers.authorization?.slice(7), call);
    if ((await meddle(call.method, body.result)) === false) response.destroy();
    else response.end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  defer(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test('sends a write again when its answer is lost, and is charged once; a sign-up it does not', async () => {
  const api = await testNode();
  const ann = await api.signup();
  let drops = 2;
  const client = new ZeqClient({ url: await proxyTo(api, () => drops-- <= 0), apiKey: ann.key });
  assert.equal((await client.compute(FORCE)).zeq_envelope.seq, 4);
  assert.equal((await api.credits(ann)).free_credits, 1282);
  drops = 1;
  await assert.rejects(client.register(), { code: 'unreachable' });
  await assert.rejects(client.compute({ ...FORCE, inputs: {} }), {
    name: 'ZeqError',
    code: 'bad_input',
    status: 400,
    message: /mass/,
  });
});

test('signs transfers and changes of its owner key, and proves that key to be on the chain', async () => {
  const api = await testNode({ figures: { welcome_credits: 0 } });
  const client = new ZeqClient({ url: api.url, ownerKey: newOwnerKey().secretKey });
  const { zid } = await client.register();
  const bob = await api.signup();
  assert.equal(await client.checkOwnerKey(zid), 2);
  await api.grant(zid, 10);
  const send = async () => {
    const order = { token_id: (await client.compute(FORCE)).zeq_envelope.token_id, to: bob.zid.toLowerCase() };
    const first = await client.transfer({ ...order, idempotency_key: order.token_id });
    assert.deepEqual(await client.transfer({ ...order, idempotency_key: order.token_id }), first);
  };
  await send();
  await client.setOwnerKey(newOwnerKey().secretKey);
  await send();
  await client.setOwnerKey(null);
  assert.deepEqual(
    [(await api.credits(bob)).envelopes.your_share_total, (await client.call('auth_me')).counter],
    [16, 2],
  );
});

test('refuses an owner key or a receipt that the node only claims', async () => {
  const api = await testNode();
  const ann = await api.signup(0, { public_key: newOwnerKey().publicKey });
  const mine = newOwnerKey();
  const [first, second] = [await api.compute(ann), await api.compute(ann)].map((reply) => reply.zeq_envelope.token_id);
  const other = await api.read(`/api/chain/receipts/${first}`);
  const url = await proxyTo(api, (method, result) => {
    if (method === 'auth_me') result.owner_key = mine.publicKey;
    if (result.token_id === first) result.signed.claim.work.inputs.mass = 3;
    if (result.token_id === second) Object.assign(result, other);
  });
  const client = new ZeqClient({ url, apiKey: ann.key, ownerKey: mine.secretKey });
  await assert.rejects(client.checkOwnerKey(ann.zid), { code: 'invalid_proof', message: /does not give/ });
  await assert.rejects(client.receipt(first), { code: 'invalid_proof', message: /^signed\.claim/ });
  await assert.rejects(client.receipt(second), { code: 'invalid_proof', message: /^token_id/ });
  await assert.rejects(new ZeqClient({ url: api.url, chainId: '0'.repeat(64) }).receipt(first), /another chain/);
  assert.equal((await new ZeqClient({ url: api.url }).receipt(first)).verdict.value, '10');
});

test('remembers a checkpoint, and refuses a node whose history does not extend it', async () => {
  let api = await testNode();
  const notes = [];
  const memory = { load: () => notes.at(-1), save: (note) => notes.push(note) };
  const visit = (node) => new ZeqClient({ url: node.url, memory }).call('tally_supply');
  await visit(api);
  const ann = await api.signup();
  await api.stop();
  const copy = tempDir();
  cpSync(api.data, copy, { recursive: true });
  api = await testNode({ data: api.data });
  for (const size of [5, 7]) {
    await api.compute(ann);
    await visit(api);
    assert.equal(notes.at(-1).split('\n')[1], String(size));
  }

  const restored = await testNode({ data: copy });
  await assert.rejects(visit(restored), { code: 'history_changed', message: /covers 7 transitions.*only 3/ });
  for (const _ of [5, 7, 9]) {
    await restored.compute(ann, { ...FORCE, proof: false });
    await assert.rejects(visit(restored), { code: 'history_changed' });
  }
  await assert.rejects(visit(await testNode()), { code: 'history_changed', message: /another chain/ });
  await visit(api);
});

test('follows events across a restart, and misses none', async () => {
  const api = await testNode();
  const ann = await api.signup();
  const events = new ZeqClient({ url: api.url }).events();
  assert.equal((await events.next()).value.type, 'connected');
  await api.stop();
  assert.equal((await events.next()).value.type, 'disconnected');
  await (await testNode({ data: api.data, port: Number(new URL(api.url).port) })).compute(ann);
  const seen = [];
  for await (const event of events) if (seen.push(event.transition?.type ?? event.type) === 4) break;
  assert.deepEqual(seen, ['connected', 'charge', 'mint', 'block']);
});

test('the time for retries counts from the first attempt, so a silent node is not asked for ever', async () => {
  const silent = await testBackend();
  const client = new ZeqClient({ url: silent.url, timeoutMs: 1000, retryMs: 500 });
  await assert.rejects(client.call('zeq_pulse'), { code: 'unreachable' });
  assert.equal(silent.calls.length, 1);
});

test.run();
