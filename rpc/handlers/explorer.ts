import { toBase64 } from '../../chain/bytes.js';
import { verifierKeyOf } from '../../chain/checkpoint.js';
import { TOKEN_ID_PATTERN, ZID_PATTERN } from '../../chain/fields.js';
import { keyOf } from '../../chain/records.js';
import { quote, Refusal } from '../../chain/refusal.js';
import { accountsOf } from '../../chain/transition.js';
import { notReadyReason } from '../../node/node.js';
import { readJob } from '../../node/services/storage/jobs.js';
import { layout } from '../../node/store/layout.js';
import { heightBefore, moveSeqs, seqAt, transitionSeqs } from '../../node/store/lists.js';
import { signedOf } from '../../node/store/proofs.js';
import type { Entry, View } from '../../node/store/view.js';
import { accountIn } from '../../node/store/view.js';
import { chainAhead } from '../../node/time/clock-watch.js';
import type { explorerMethods } from '../contract/explorer.js';
import { accountJson, auditRows, blockJson, envelopeJson, supplyJson, transitionJson } from '../contract/json.js';
import type { SignedJson } from '../contract/objects.js';
import { explorerUrl, type Kind } from '../contract/page-urls.js';
import { lowerCase, tokenCase, upperCase } from '../contract/params.js';
import { periodOf } from '../contract/period.js';
import { VERSION } from '../contract/version.js';
import { type Context, checkVisible, type Handlers, pageOf, WrittenReply } from './context.js';

/** A genesis may be 64 MiB and anyone may ask for it, so all replies share one copy. */
const geneses = new WeakMap<object, WrittenReply>();

function heightNamed(view: View, text: string): number | undefined {
  if (/^[0-9a-f]{64}$/.test(lowerCase(text))) return view.heightOf(lowerCase(text));
  return /^\d{1,16}$/.test(text) && Number(text) <= view.head.height ? Number(text) : undefined;
}

export function visibleEntry(view: View, seq: number, context: Context): Entry {
  if (seq >= view.head.size) throw new Refusal('not_found', `seq: the chain has ${view.head.size} transitions`);
  const entry = view.entry(seq);
  checkVisible(context, accountsOf(entry));
  return entry;
}

export function mintNamed(view: View, tokenId: string, context: Context): Entry<'mint'> {
  const mint = view.mintOf(tokenId);
  if (mint) return mint;
  checkVisible(context, []);
  throw new Refusal('not_found', `token_id: there is no envelope ${tokenId}`);
}

/** What a text names, and the accounts that may see it on a private node. */
interface Found {
  kind: Kind;
  id: string;
  zids: string[];
}

/** A purchase or an invoice. A reference that has only been reversed leads to its account. */
function searchPayments(view: View, reference: string): Found | undefined {
  const payment = view.record(keyOf.payment(reference));
  const seq = payment?.purchase?.seq ?? view.seqIn(layout.invoice(reference));
  if (seq !== undefined) return { kind: 'transition', id: String(seq), zids: accountsOf(view.entry(seq)) };
  return payment && { kind: 'account', id: payment.zid, zids: [payment.zid] };
}

/** A job's id may also be a height or a payment's reference, which come first unless the text says "job". */
function searchJobs(view: View, text: string): Found | undefined {
  const job = readJob(view, Number(/^(?:job[ -]?#?)?(\d{1,16})$/i.exec(text)?.[1]));
  return job && { kind: 'transition', id: String(job.id), zids: [job.zid] };
}

function search(view: View, text: string): Found | undefined {
  const zid = upperCase(text);
  const tokenId = tokenCase(text);
  const seq = Number(/^#(\d{1,16})$/.exec(text)?.[1]);
  if (seq < view.head.size) return { kind: 'transition', id: String(seq), zids: accountsOf(view.entry(seq)) };
  if (ZID_PATTERN.test(zid)) return view.record(keyOf.account(zid)) && { kind: 'account', id: zid, zids: [zid] };
  const coin = TOKEN_ID_PATTERN.test(tokenId) && view.record(keyOf.coin(tokenId));
  if (coin) return { kind: 'envelope', id: tokenId, zids: [coin.owner] };
  const height = heightNamed(view, text);
  return height === undefined ? undefined : { kind: 'block', id: String(height), zids: [] };
}

export const explorerHandlers: Handlers<typeof explorerMethods> = {
  chain_status(_, { node, door }) {
    const { chain, store, network } = node;
    const { name, machine, symbol } = chain.params;
    const { format, height, hash, size } = store.head;
    return {
      chain_id: chain.id,
      name,
      machine,
      symbol,
      role: node.writer.isActive ? 'writer' : 'follower',
      version: VERSION,
      format,
      height,
      hash,
      size,
      p2p: network?.addresses ?? [],
      peers: network?.peers ?? 0,
      lag: network?.lag ?? 0,
      can_write: network?.cluster?.canWrite ?? node.writer.isActive,
      standbys: network?.cluster?.standbys ?? null,
      cluster_warnings: network?.cluster?.warnings ?? [],
      obstacle: notReadyReason(node) ?? null,
      clock_warning: chainAhead(store.head.timeMs, node.clock.nowMs()) ?? null,
      private: node.isPrivate,
      login: node.logins?.host ?? null,
      signup: door.signup,
      signup_open: door.signup === 'open',
      contact: door.contact ?? null,
      witnessed_size: node.witnessing?.latest?.size ?? null,
      witnesses: node.witnessing?.witnesses ?? [],
    };
  },

  chain_identity: (_, { node: { chain, store, writer, logKey, cosigner } }) =>
    store.read((view) => {
      const { height, authority } = view.head;
      const publicKey = view.header(height)?.signer ?? writer.signer?.publicKey ?? authority.writers[0] ?? '';
      return {
        public_key: publicKey,
        verifier_key: verifierKeyOf(chain, publicKey),
        log_key: logKey.verifierKey,
        witness_key: cosigner?.verifierKey ?? null,
        chain_id: chain.id,
        root_key: chain.params.rootKey,
        writers: authority.writers,
        operator_key_hash: authority.operatorKeyHash,
        counter: authority.counter,
      };
    }),

  chain_genesis: (_, { node: { store } }) =>
    store.read((view) => {
      const reply = geneses.get(store) ?? new WrittenReply(Buffer.from(view.genesis()).toString());
      geneses.set(store, reply);
      return reply;
    }),

  chain_blocks: ({ limit, before = Infinity, ...bounds }, { node }) =>
    node.store.read((view) => {
      const { fromMs, toMs } = periodOf(bounds);
      // Block 0 has no time, and so is in no period.
      const start = bounds.from === undefined ? Number(bounds.to !== undefined) : heightBefore(view, fromMs) + 1;
      const end = Math.min(before, (bounds.to === undefined ? view.head.height : heightBefore(view, toMs)) + 1);
      const blocks = Array.from({ length: Math.min(limit, end - start) }, (_, index) =>
        blockJson(view, end - 1 - index),
      );
      return { blocks, next_before: end - start > limit ? end - limit : null };
    }),

  chain_block: ({ heightOrHash }, { node: { store, chain } }) =>
    store.read((view) => {
      const height = heightNamed(view, String(heightOrHash));
      if (height === undefined)
        throw new Refusal('not_found', `heightOrHash: there is no block ${quote(heightOrHash)}`);
      const signed = height > 0 ? view.signedHeader(height) : { header: chain.header, signature: null };
      const supply = supplyJson(view.supplyAt(height));
      return {
        block: { ...blockJson(view, height), supply, header: toBase64(signed.header), signature: signed.signature },
      };
    }),

  chain_transitions: ({ type, zid: named, block, limit, before = Infinity, ...bounds }, context) =>
    context.node.store.read(async (view) => {
      const zid = named ?? context.only;
      checkVisible(context, [zid]);
      if (block !== undefined && block > view.head.height)
        throw new Refusal('not_found', `block: there is no block ${block}`);
      const { fromMs, toMs } = periodOf(bounds);
      const [blockStart, blockEnd] =
        block === undefined ? [0, Infinity] : [view.sizeAt(Math.max(block - 1, 0)), view.sizeAt(block)];
      const start = Math.max(blockStart, seqAt(view, fromMs));
      const end = Math.min(blockEnd, seqAt(view, toMs));
      const found = await transitionSeqs(view, { type, zid }, limit + 1, Math.min(before, end));
      const [seqs, next_before] = pageOf(
        found.filter((seq) => seq >= start),
        limit,
        Number,
      );
      return { transitions: (await view.entries(seqs)).map(transitionJson), next_before };
    }),

  chain_transition: ({ seq }, context) =>
    context.node.store.read((view) => {
      const entry = visibleEntry(view, seq, context);
      const job = readJob(view, entry.type === 'bill' || entry.type === 'release' ? entry.op.hold : seq);
      const links = job && {
        id: String(job.id),
        end_seq: view.seqIn(layout.holdClosing(job.id)) ?? null,
        token_id: job.bill?.tokenId ?? null,
        refund_seq: job.refundSeq ?? null,
      };
      return { transition: transitionJson(entry), job: links ?? null };
    }),

  chain_envelope: ({ token_id, limit, before }, context) =>
    context.node.store.read(async (view) => {
      const mint = mintNamed(view, token_id, context);
      const { owner, moves, lastMove } = view.coinOf(mint);
      checkVisible(context, [owner]);
      // On a private node an owner sees the transfer that brought the envelope, and none between other accounts.
      const found =
        context.only === undefined ? await moveSeqs(view, mint.seq, limit + 1, before) : lastMove ? [lastMove.seq] : [];
      const [seqs, next_before] = pageOf(found, limit, Number);
      const transfers = seqs.map((seq) => view.entry<'transfer'>(seq));
      const envelope = {
        ...envelopeJson(mint, owner, moves),
        height: mint.height,
        signed: signedOf(view.chain.id, mint) as SignedJson,
        audit: [...transfers, ...(next_before === null ? [mint] : [])].flatMap(auditRows),
        past_owners: transfers.map(({ op, seq, timeMs }) => ({ zid: op.zid, to: op.to, seq, time_ms: timeMs })),
      };
      return { envelope, next_before };
    }),

  chain_account({ zid }, context) {
    checkVisible(context, [zid]);
    return { account: accountJson(zid, accountIn(context.node.store, zid)) };
  },

  chain_search: ({ q }, context) =>
    context.node.store.read((view) => {
      const found = [
        search(view, q.trim()),
        searchPayments(view, q),
        searchPayments(view, q.trim()),
        searchJobs(view, q.trim()),
      ].find((each) => each && (context.only === undefined || each.zids.includes(context.only)));
      if (!found)
        throw new Refusal('not_found', `q: ${quote(q)} names no block, transition, account, job, envelope or payment`);
      return { kind: found.kind, id: found.id, url: explorerUrl(found.kind, found.id) };
    }),
};
