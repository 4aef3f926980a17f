import type { RefusalCode } from '../../chain/refusal.js';

/**
 * A node's refusal, or the client's own: `unreachable` when no answer came, `invalid_proof` when what came does not
 * verify, and `history_changed` when the node's chain does not extend the remembered checkpoint.
 */
export type ErrorCode = RefusalCode | 'unreachable' | 'invalid_proof' | 'history_changed';

export class ZeqError extends Error {
  override readonly name = 'ZeqError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    /** The HTTP status of a node's refusal. */
    readonly status?: number,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}
