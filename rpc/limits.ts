// Limits of the HTTP facade.

export const MAX_BODY_BYTES = 256 * 1024;
export const MAX_RPC_BODY_BYTES = 1024 * 1024;
/** Past this, the remaining reads of a batch are refused. */
export const MAX_BATCH_REPLY_BYTES = 16 * 1024 * 1024;
/** A batch waits while the sequencer holds more than this, so that batches cannot crowd out single writes. */
export const BATCH_WAITS_ABOVE_BYTES = 256 * 1024;
export const MAX_LIST_LIMIT = 1000;
export const MAX_IDEMPOTENCY_KEY_LENGTH = 255;

/** Requests that are read and not yet answered, and their bodies. Past either, the node answers 503. */
export const MAX_OPEN_REQUESTS = 1024;
export const MAX_OPEN_BODY_BYTES = 16 * 1024 * 1024;
export const MAX_CONNECTIONS = 8192;
/** For a request to arrive whole. */
export const REQUEST_TIMEOUT_MS = 30_000;

/** Event streams and exports, together. */
export const MAX_STREAMS = 256;
export const MAX_EXPORTS = 4;
/** A reader that takes nothing for this long is dropped. */
export const STALL_TIMEOUT_MS = 30_000;

export const ACCOUNT_WINDOW_SECONDS = 10;
export const DEFAULT_CALLS_PER_SECOND = 100;
export const DEFAULT_SIGNUPS_PER_HOUR = 60;
