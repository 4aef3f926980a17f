// Answers a list of calls in order, for REST, JSON-RPC and followers alike.

import { setImmediate as letOthersRun } from 'node:timers/promises';
import { MAX_TRANSITION_BYTES } from '../../chain/limits.js';
import { quote, Refusal } from '../../chain/refusal.js';
import { type Answer, type Forwarded, failed, type MethodCall, refused } from '../../node/answer.js';
import type { Node } from '../../node/node.js';
import { type Caller, callerOf } from '../access/access.js';
import type { Door } from '../access/door.js';
import { BATCH_WAITS_ABOVE_BYTES, MAX_BATCH_REPLY_BYTES, MAX_LIST_LIMIT, SLICE_MS } from '../contract/limits.js';
import type { Method } from '../contract/method.js';
import { METHODS } from '../contract/methods.js';
import { type Invocation, invoke } from './invoke.js';
import type { ReplyMemory } from './reply-memory.js';

/** A guess at the reply of a read that is no list, and the highest default `limit` of one that is. */
const PLAIN_REPLY_BYTES = 64 * 1024;
const USUAL_ROWS = 100;
/** In V8, text with any character beyond Latin-1 takes this much. */
const BYTES_PER_CHARACTER = 2;

/** Never rejects. `address` is what sign-ups are counted by. */
export type Dispatch = (request: Forwarded, address: string) => Promise<Answer[]>;

const TOO_LARGE = new Refusal(
  'too_large',
  `a batch's replies end at ${MAX_BATCH_REPLY_BYTES} bytes; send this call again`,
);

const NO_MEMORY = new Refusal(
  'busy',
  'the node holds too many large replies; try again shortly, or with a lower limit',
);

/** What to reserve for the reply of a read, which is known only once it is built. */
function mostReplyBytes(method: Method, params: unknown): number {
  const { shape } = method.params;
  if (!('limit' in shape || 'before' in shape)) return PLAIN_REPLY_BYTES;
  const { limit } = Object(params);
  const rows = typeof limit === 'object' ? 0 : Number(limit);
  return (rows >= 1 && rows <= MAX_LIST_LIMIT ? Math.ceil(rows) : USUAL_ROWS) * MAX_TRANSITION_BYTES;
}

export function createDispatch(
  node: Node,
  door: Door,
  memory: ReplyMemory,
): { dispatch: Dispatch; dispatchHere: Dispatch } {
  function refusalOf({ method: name }: MethodCall, caller: Caller | undefined, address: string): Refusal | undefined {
    const method = METHODS.get(name);
    return method
      ? door.limit(method, caller, address)
      : new Refusal('not_found', `method: there is no ${quote(name)}`);
  }

  /** Runs a read once there is memory for its reply. Gives nothing if there is none in time. */
  async function read(invocation: Invocation, keptBytes = 0): Promise<Answer | undefined> {
    const bytes = mostReplyBytes(invocation.method, invocation.params);
    if (!(await memory.reserve(bytes, keptBytes))) return undefined;
    return invoke(node, door, invocation).answer.finally(() => memory.release(bytes));
  }

  /** Sends consecutive writes to the writer as one request. */
  async function forward(apiKey: string | undefined, calls: MethodCall[], address: string): Promise<Answer[]> {
    try {
      return (await node.network?.forward({ apiKey, calls }, address)) ?? [];
    } catch (error) {
      const answer = failed(node, 'forward', error);
      return calls.map(() => answer);
    }
  }

  async function answerAll({ apiKey, calls }: Forwarded, address: string, mayForward: boolean): Promise<Answer[]> {
    const { writer } = node;
    while (calls.length > 1 && writer.isActive && writer.sequencer.pendingBytes > BATCH_WAITS_ABOVE_BYTES) {
      await writer.sequencer.nextCommit();
    }
    let caller = callerOf(node, apiKey);
    const refusals = calls.map((call) => refusalOf(call, caller, address));
    const isWrite = (index: number): boolean => !refusals[index] && !!METHODS.get(calls[index]?.method ?? '')?.writes;
    const answers: Answer[] = [];
    let started: (Answer | Promise<Answer>)[] = [];
    let replyBytes = 0;
    let sliceStartMs = performance.now();
    /** Why the remaining reads are refused, once they are. */
    let noMoreReads: Refusal | undefined;
    const finishStarted = async (): Promise<void> => {
      for (const each of started) {
        const answer = await each;
        answers.push(answer);
        replyBytes += answer.body.length;
        memory.add(BYTES_PER_CHARACTER * answer.body.length);
      }
      started = [];
      if (replyBytes > MAX_BATCH_REPLY_BYTES) noMoreReads = TOO_LARGE;
      // An earlier call may have revoked the key.
      if (answers.length < calls.length) caller = callerOf(node, apiKey);
    };

    try {
      for (let index = 0; index < calls.length; index++) {
        const { method: name, params } = calls[index] as MethodCall;
        const method = METHODS.get(name);
        const refusal = refusals[index] ?? (isWrite(index) ? undefined : noMoreReads);
        if (refusal || !method) {
          started.push(refused(refusal as Refusal));
        } else if (!method.writes && !mayForward) {
          started.push(refused(new Refusal('forbidden', `method: a peer may pass on writes, and not ${quote(name)}`)));
        } else if (!method.writes) {
          // A read sees the writes before it, and none after.
          if (started.length > 0) await finishStarted();
          if (performance.now() - sliceStartMs > SLICE_MS) {
            await letOthersRun();
            sliceStartMs = performance.now();
          }
          const answer = await read(
            { name, method, params, caller, apiKey, address },
            BYTES_PER_CHARACTER * replyBytes,
          );
          if (!answer) noMoreReads = NO_MEMORY;
          started.push(answer ?? refused(NO_MEMORY));
          await finishStarted();
        } else if (mayForward && !writer.isActive && node.network) {
          const first = index;
          while (isWrite(index + 1)) index++;
          started.push(...(await forward(apiKey, calls.slice(first, index + 1), address)));
          await finishStarted();
        } else if (!mayForward && !writer.isActive) {
          started.push(refused(new Refusal('busy', `this node takes no writes: ${writer.reason}`)));
        } else {
          const { answer, writesLater } = invoke(node, door, { name, method, params, caller, apiKey, address });
          started.push(answer);
          if (writesLater || method.revokesKeys) await finishStarted();
        }
      }
      if (started.length > 0) await finishStarted();
      return answers;
    } finally {
      memory.release(BYTES_PER_CHARACTER * replyBytes);
    }
  }

  /** The usual request, one call to the writer, needs none of that bookkeeping. */
  async function answerOne(call: MethodCall, apiKey: string | undefined, address: string): Promise<Answer[]> {
    const caller = callerOf(node, apiKey);
    const refusal = refusalOf(call, caller, address);
    if (refusal) return [refused(refusal)];
    const method = METHODS.get(call.method) as Method;
    const invocation = { name: call.method, method, params: call.params, caller, apiKey, address };
    if (method.writes) return [await invoke(node, door, invocation).answer];
    return [(await read(invocation)) ?? refused(NO_MEMORY)];
  }

  const guarded =
    (mayForward: boolean): Dispatch =>
    (request, address) => {
      const { apiKey, calls } = request;
      const isUsual = calls.length === 1 && mayForward && node.writer.isActive;
      const answers = isUsual
        ? answerOne(calls[0] as MethodCall, apiKey, address)
        : answerAll(request, address, mayForward);
      return answers.catch((error) => {
        const answer = failed(node, 'dispatch', error);
        return calls.map(() => answer);
      });
    };
  return { dispatch: guarded(true), dispatchHere: guarded(false) };
}
