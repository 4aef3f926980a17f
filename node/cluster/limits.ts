// Limits of failover.

/** A writer that has not renewed its lease for this long is replaced. */
export const LEASE_SECONDS = 4;
/** How often each node renews its lease and looks for a vacancy. */
export const ROUND_MS = 1000;
/** For one call to one etcd member. */
export const CALL_TIMEOUT_MS = 1500;
/** A writer that cannot learn an append's outcome, or renew its lease, for this long steps down. */
export const GIVE_UP_MS = 5000;
/** Blocks in one read of the tail. */
export const TAIL_PAGE_BLOCKS = 16;
export const COMPACT_INTERVAL_MS = 5000;
