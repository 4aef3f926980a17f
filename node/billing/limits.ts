// Limits and intervals of billing.
import { DAY_MS } from '../../chain/time.js';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;

/** The least and the most that Stripe charges at once in US dollars. */
export const MIN_CHECKOUT_CENTS = 50;
export const MAX_CHECKOUT_CENTS = 99_999_999;

export const STRIPE_TIMEOUT_MS = 10_000;
/** The most rows that Stripe lists at once. */
export const STRIPE_PAGE_ROWS = 100;
/** An event signed longer ago than this is refused. Stripe signs each delivery afresh. */
export const MAX_SIGNATURE_AGE_SECONDS = 300;
/** Requests for links that one account may have under way. Past this, it gets 503. */
export const MAX_WAITING_LINKS = 8;

/** A plan outlasts its paid period by this, since Stripe charges a renewal from an hour to three days late. */
export const RENEWAL_GRACE_MS = 3 * DAY_MS;
/** For an invoice that is sent by e-mail. */
export const DAYS_UNTIL_DUE = 30;

export const JOB_POLL_MS = 1000;
export const MONTH_END_TIMING = { everyMs: HOUR_MS, retryMs: 5 * MINUTE_MS };
export const CATCH_UP_TIMING = { everyMs: DAY_MS, retryMs: HOUR_MS };
export const MONTHS_AT_ONCE = 100;
export const MAX_CATCH_UP_EVENTS = 10_000;
