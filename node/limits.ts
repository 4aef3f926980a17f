// Limits of a running node. They are no part of the format.
import { DAY_MS } from '../chain/time.js';

/** Records kept in memory. */
export const CACHED_RECORDS = 30_000;
/** Transitions that are applied and not yet on disk. Past this, writes get 503. */
export const MAX_PENDING_BYTES = 8 * 1024 * 1024;
/** How far the wall clock may run ahead of the process's own. A machine that sleeps stops the second, not the first. */
export const MAX_CLOCK_JUMP_MS = 14 * DAY_MS;
/** Blocks are sent to a peer in batches of about this size. */
export const BATCH_BYTES = 1024 * 1024;
/** In a JSON-RPC batch, which a follower passes on whole. */
export const MAX_BATCH_CALLS = 500;
