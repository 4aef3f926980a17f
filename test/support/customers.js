// Customers whose writes cover the ops of formats 2 and 3 that are listed here. Each repeats a request until a node answers it for good.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LoginSecret } from '../../dist/node/login/secret.js';
import { issueTicket } from '../../dist/node/login/tickets.js';
import { metered, servicesFile, testBackend } from './backend.js';
import { FORCE } from './node.js';
import { testProvider } from './oidc.js';
import { fakeStripe } from './stripe.js';
import { defer } from './suite.js';

const OPS = `upgrade offer reserve release bill issue_key key_charge cap restore reimburse suspend terms pot revoke
  login limit balance`;
const REPORTER_KEY = 'the-secret-of-the-reporter';
const GRANTED = 100;
const SWAPPED = 200;
const DAILY = 2;
/** The genesis that the customers need. */
export const FIGURES = { welcome_credits: 0, daily_credits: DAILY, usd_per_credit: '0.01', foundation_pot: 10 ** 8 };

/** What each visit leaves in its account's history, besides its holds, releases and limited keys, which a fault can add to. */
const WRITTEN = { open: 1, claim: 1, purchase: 2, cap: 1, key_charge: 1, bill: 2, mint: 3, transfer: 1, key: 1 };
const DISPUTED = { reverse: 1, restore: 1 };
const REMEDIED = { reimburse: 1, suspend: 2, revoke: 1, login: 1, limit: 1 };

/** Starts a backend and a stand-in for Stripe. A node needs the `flags` and `env` that this gives. Each request waits for `pace`. */
export async function openBusiness(pace = () => {}) {
  const stripe = await fakeStripe();
  const { settings: login } = await testProvider();
  // The delay leaves holds open for a fault to meet.
  const backend = await testBackend(async (call) => {
    await sleep(50);
    call.json({ units: 2 }, JSON.parse(call.body).status);
  });
  let changes = 0;
  const services = () => [
    metered('UNITS', backend.url, { price: { base: '1', per: { units: '1' }, max: `${50 + (changes++ % 20)}` } }),
    { id: 'OWN', reporter_key: REPORTER_KEY, price: { per: { units: '1' }, max: '10' } },
  ];
  const file = servicesFile(services());
  const visits = [];
  let turn = 0;
  let isOpen = true;
  let hasEnded = false;
  let currentNodes;
  let customers;
  defer(() => {
    hasEnded = true;
  });

  /** Takes the nodes in turn. */
  async function persist(send) {
    await pace();
    for (let last, endMs = Date.now() + 240_000; ; await sleep(100)) {
      assert.ok(!hasEnded && Date.now() < endMs, JSON.stringify(last));
      const nodes = currentNodes();
      last = await send(nodes[turn++ % nodes.length]).catch(() => undefined);
      if (last && last.status !== 503 && !last.headers.has('zeq-stale')) return last;
    }
  }

  async function post(path, key, body, status = 200) {
    const headers = { 'idempotency-key': randomUUID() };
    const reply = await persist((api) => api.post(path, key, body, headers));
    assert.equal(reply.status, status, `${path}: ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  /** Delivers the events that `happen` causes at Stripe. */
  async function atStripe(happen) {
    const result = happen();
    for (const event of stripe.take()) {
      const { status, body } = await persist((api) => stripe.send(api, event));
      assert.equal(status, 200, JSON.stringify(body));
    }
    return result;
  }

  async function visit(operatorKey, friend, secret) {
    const { zid, api_key: key } = await post('/api/auth/register', undefined, {}, 201);
    await post('/api/tally/credits/claim', key);
    await post('/api/admin/credits', operatorKey, { zid, amount: GRANTED, reference: zid });
    await post('/api/admin/cap', operatorKey, { zid, credits: 10 });
    await post('/api/tally/limit', key, { credits: 1000, per: 'total' });
    const ticket = issueTicket(secret, { login: secret.loginHash(login.issuer, zid), email: null });
    await post('/api/auth/logins', key, { ticket }, 201);
    // A repeat shows no secret, so a key whose reply was lost is of no use.
    const issued = [];
    while (!issued.at(-1)?.api_key) {
      const terms = { name: 'job', scopes: ['compute'], budget: { credits: 1000, per: 'month' } };
      issued.push(await post('/api/auth/keys', key, terms, 201));
    }
    const { api_key: limited, key_id } = issued.at(-1);
    const { token_id } = (await post('/api/zeq/compute', limited, FORCE)).zeq_envelope;
    assert.deepEqual(await post('/svc/units', limited, { status: 200 }), { units: 2 });
    await post('/svc/units', limited, { status: 422 }, 422);
    const { job } = await post('/api/holds', REPORTER_KEY, { service: 'OWN', api_key: limited, expires_s: 3600 });
    await post(`/api/holds/${job.id}/bill`, REPORTER_KEY, { usage: { units: 4 } });
    await post('/api/tally/envelopes/transfer', key, { token_id, to: friend.zid });
    await post('/api/auth/keys/revoke', key, { key_id });
    const { url } = await post('/api/billing/swap', key, { credits: SWAPPED });
    const session = await atStripe(() => stripe.pay(url));
    const dispute = await atStripe(() => stripe.dispute(stripe.chargeOf(session)));
    await atStripe(() => stripe.closeDispute(dispute, 'won'));
    await post('/api/admin/refund', operatorKey, { token_id });
    for (const suspended of [true, false]) await post('/api/admin/suspend', operatorKey, { zid, suspended });
    await post('/api/admin/pot', operatorKey, { credits: SWAPPED, reference: zid });
    await post('/api/admin/terms', operatorKey, { daily_credits: DAILY });
    await post('/api/admin/sessions/end', operatorKey, { zid });
    await post('/api/tally/balance', key, {});
    visits.push({ zid, key, keys: issued.length });
  }

  async function checkVisit(api, { zid, key, keys }) {
    const { transitions } = await api.read(`/api/chain/transitions?zid=${zid}&limit=100`, key);
    const counts = {};
    for (const { type } of transitions) counts[type] = (counts[type] ?? 0) + 1;
    const { reserve: hold, release, plan: _, balance, ...rest } = counts;
    assert.deepEqual(rest, { ...WRITTEN, ...DISPUTED, ...REMEDIED, issue_key: keys }, zid);
    assert.ok(balance >= 1 && release >= 1 && hold === release + 2, `${zid}: ${hold} holds and ${release} releases`);
    // The compute costs 5 and the calls 3 and 4, of which the free pool pays first. The compute is refunded.
    const { free_credits, paid_credits, held, debt } = await api.credits({ zid, key });
    assert.deepEqual([free_credits, paid_credits, held, debt], [DAILY, GRANTED + SWAPPED - 7, 0, 0], zid);
  }

  return {
    // Stripe refuses a repeated Checkout that has another way back, which by default holds the node's own port.
    flags: [
      ...['--services', file, '--public-url', 'https://shop.example'],
      ...['--oidc-issuer', login.issuer, '--oidc-client-id', login.clientId],
    ],
    env: { ...stripe.env, ZEQ_OIDC_CLIENT_SECRET: login.clientSecret, ZEQ_LOGIN_SECRET: login.loginSecret },
    /** A node that starts after this writes a new price, once it is the writer. */
    changePrice: () => servicesFile(services(), file),
    /** `nodes` gives the nodes to call at that moment. */
    async start(nodes, count) {
      currentNodes = nodes;
      const friend = await nodes()[0].signup();
      const { operatorKey } = nodes()[0];
      const { chain_id } = await nodes()[0].read('/api/chain/status');
      const secret = new LoginSecret(login.loginSecret, chain_id, { nowMs: Date.now });
      customers = Promise.all(
        Array.from({ length: count }, async () => {
          while (isOpen) await visit(operatorKey, friend, secret);
        }),
      );
      // `finish` reports it.
      customers.catch(() => {});
    },
    /** Lets the customers end their visits, and checks that each of their writes is on the chain once. Gives the visits' count. */
    async finish(api) {
      isOpen = false;
      await customers;
      for (const each of visits) await checkVisit(api, each);
      for (const type of OPS.split(/\s+/)) {
        assert.equal((await api.read(`/api/chain/transitions?type=${type}&limit=1`)).transitions.length, 1, type);
      }
      return visits.length;
    },
  };
}
