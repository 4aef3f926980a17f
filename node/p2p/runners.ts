// Both ends of the messages about holds. A runner is a node that runs calls while another one writes.
import { messageOf, Refusal, type RefusalCode, STATUS_OF } from '../../chain/refusal.js';
import type { HoldAnswer, HoldCall, HoldHandlers, HoldQuestion } from './holds.js';
import type { LocalNode } from './local-node.js';
import { type KeyProof, type Request, runnerMessage, shortened } from './messages.js';
import type { Peer } from './peer.js';
import type { Handlers } from './session.js';

interface Parts {
  node: LocalNode;
  selfId: string;
}

/** The writer's end, for one peer's stream. `admit` throws unless that peer may follow this node. */
export function runnerHandlers(
  server: Parts & { isWriter(): boolean; handlers: { holds?: HoldHandlers } },
  runner: string,
  admit: () => void,
): Pick<Handlers, HoldCall> {
  const { chain, store } = server.node;
  let verified: KeyProof | undefined;

  function check(proof: KeyProof): HoldHandlers {
    admit();
    const { publicKey, signature } = proof;
    const isProved =
      (verified?.signature === signature && verified.publicKey === publicKey) ||
      chain.crypto.verify(signature, runnerMessage(chain.id, server.selfId, runner), publicKey);
    if (!isProved || !store.head.authority.writers.includes(publicKey)) {
      throw new Refusal('forbidden', 'only a node that proves a current writer key may run calls');
    }
    verified = proof;
    if (!server.isWriter()) throw new Refusal('unavailable', 'this node is not the writer');
    if (!server.handlers.holds) throw new Refusal('forbidden', 'the writer was started without --services');
    return server.handlers.holds;
  }

  /** The ledger's refusal travels inside a reply, since it may have any code. */
  const replyWith = <A>(answering: Promise<A>): Promise<{ answer: A | null; refusal: Refusal | null }> =>
    answering.then(
      (answer) => ({ answer, refusal: null }),
      (error) => {
        if (error instanceof Refusal)
          return { answer: null, refusal: new Refusal(error.code, shortened(error.message)) };
        server.node.log.error({ peer: runner, err: error }, "a runner's request failed");
        return { answer: null, refusal: new Refusal('internal', 'the writer failed; its log has the cause') };
      },
    );

  return {
    takeHold: async ({ proof, question }) => replyWith(check(proof).takeHold(question, runner)),
    endHold: async ({ proof, question }) => replyWith(check(proof).endHold(question, runner)),
    keepHolds: async ({ proof, question }) => replyWith(check(proof).keepHolds(question, runner)),
  };
}

/** Gives undefined if the peer no longer writes, and so has applied nothing. */
type AskOnce = <N extends HoldCall>(
  peer: Peer,
  name: N,
  question: HoldQuestion<N>,
) => Promise<HoldAnswer<N> | undefined>;

/** The runner's end. */
export function createAskOnce({ node: { chain, writer }, selfId }: Parts): AskOnce {
  const proofs = new WeakMap<Peer, KeyProof>();

  function proofFor(peer: Peer): KeyProof {
    const { signer } = writer;
    if (!signer) throw new Refusal('interrupted', 'this node no longer holds a current writer key; the call was free');
    let proof = proofs.get(peer);
    if (proof?.publicKey !== signer.publicKey) {
      proof = { publicKey: signer.publicKey, signature: signer.sign(runnerMessage(chain.id, peer.id, selfId)) };
      proofs.set(peer, proof);
    }
    return proof;
  }

  return async <N extends HoldCall>(peer: Peer, name: N, question: HoldQuestion<N>) => {
    if (!peer.knows(name)) throw new Refusal('busy', 'the writer runs an older release');
    const reply = await peer.call(name, { proof: proofFor(peer), question } as Request<N>).catch((error) => {
      if (!(error instanceof Refusal)) throw new Refusal('unavailable', `the writer was lost (${messageOf(error)})`);
      if (error.code === 'unavailable') return undefined;
      throw new Refusal('busy', error.message);
    });
    if (!reply || reply.answer) return reply?.answer as HoldAnswer<N> | undefined;
    const { code = '', message = '' } = reply.refusal ?? {};
    throw new Refusal(Object.hasOwn(STATUS_OF, code) ? (code as RefusalCode) : 'internal', message);
  };
}
