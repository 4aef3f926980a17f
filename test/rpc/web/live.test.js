import assert from 'node:assert/strict';
import { testNode, until } from '../../support/node.js';
import { computeMany, followerOf, peerNode, ready } from '../../support/peers.js';
import { defer } from '../../support/suite.js';
import { browserSuite, press, region, shows, textOf, visit } from './browser.js';

const test = browserSuite('the live pages');

test('under load the feed is bounded, and keeps still under the pointer, the focus and a pause', async () => {
  const api = await testNode();
  const ann = await api.signup(10_000_000);
  const page = await visit(api, '/state/');
  const startMs = Date.now();
  let lists = 0;
  page.on('request', (request) => {
    if (request.postData()?.includes('chain_transitions')) lists++;
  });
  let isLoaded = true;
  const load = (async () => {
    while (isLoaded) await computeMany(api, ann, 20, 20);
  })();
  defer(() => {
    isLoaded = false;
    return load;
  });
  const top = page.locator('tbody a').first();
  async function changes(locator) {
    const before = await textOf(locator);
    await until(async () => (await textOf(locator)) !== before, 'a change');
  }
  async function keepsStill() {
    const before = await textOf(top);
    // The lists are asked for when the height changes, so they have had a whole round by its second change.
    await changes(region(page, 'Height'));
    await changes(region(page, 'Height'));
    assert.equal(await textOf(top), before);
  }
  await changes(top);
  await page.locator('tbody').hover();
  await keepsStill();
  await top.focus();
  await page.mouse.move(0, 0);
  await keepsStill();
  await press(page, 'Pause the lists');
  await keepsStill();
  await press(page, 'Resume the lists');
  await changes(top);
  assert.deepEqual([await page.locator('tbody tr').count(), await page.locator('.chain li').count()], [25, 6]);
  assert.ok(lists <= 3 + (Date.now() - startMs) / 750, `${lists} lists`);
});

test('a page says that it loads and that the node is gone, and comes back by itself', async () => {
  const api = await testNode();
  const ann = await api.signup();
  const page = await visit(api, '/transparency/', { allowed: /net::ERR_/ });
  const held = [];
  await page.route('**/rpc', (route) => held.push(route));
  await page.goto('/state/');
  await shows(page, 'Connecting Loading…');
  await page.unrouteAll({ behavior: 'ignoreErrors' });
  await Promise.allSettled(held.map((route) => route.continue()));
  await shows(page, ann.zid);

  await api.stop();
  await shows(page, new RegExp(`Offline .*${ann.zid}.* The node does not answer`));
  const stream = page.waitForResponse('**/api/chain/events?*');
  const again = await testNode({ data: api.data, port: Number(new URL(api.url).port) });
  await stream;
  await shows(page, new RegExp(`Live .*${(await again.signup()).zid}(?!.*does not answer)`));
});

test('a follower shows watched machines by symbol, and says when it may be behind', async () => {
  const writer = await peerNode();
  const other = await peerNode({ figures: { machine: 'other' } });
  const acme = await peerNode({ figures: { name: '<b>Acme</b>', symbol: 'ACME', machine: 'acme' } });
  await Promise.all([writer.signup(7), other.signup(300), acme.signup('0.25')]);
  const follower = await followerOf(writer, [writer], { p2p: { watch: [other.address, acme.address] } });
  await ready(follower);
  const page = await visit(follower, '/transparency/');
  await shows(region(page, 'Network'), /ZEQ · 2 machines 307 ZEQ .* ACME · 1 machine 0.25 ACME .* <b>Acme<\/b>/);
  await shows(page, 'Live follower');
  await writer.stop();
  await shows(page, /Not ready .* This follower may be behind the chain The node says: /);
});

test.run();
