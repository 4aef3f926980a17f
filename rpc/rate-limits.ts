import { RateLimiterMemory, type RateLimiterRes } from 'rate-limiter-flexible';
import { Refusal } from '../chain/refusal.js';
import { ACCOUNT_WINDOW_SECONDS } from './limits.js';

export interface RateLimits {
  callsPerSecond: number;
  signupsPerHour: number;
}

/** Counts one use under a key, and gives the refusal when that is one too many. */
export type Limiter = (key: string) => Promise<Refusal | undefined>;

function limiter(points: number, duration: number, what: string): Limiter {
  const counter = new RateLimiterMemory({ points, duration });
  return (key) =>
    counter.consume(key).then(
      () => undefined,
      ({ msBeforeNext }: RateLimiterRes) => {
        const seconds = Math.max(1, Math.ceil(msBeforeNext / 1000));
        return new Refusal('rate_limited', `the limit is ${points} ${what}; try again in ${seconds} s`, seconds);
      },
    );
}

export function createLimiters({ callsPerSecond, signupsPerHour }: RateLimits): Record<'account' | 'signup', Limiter> {
  const seconds = ACCOUNT_WINDOW_SECONDS;
  return {
    account: limiter(callsPerSecond * seconds, seconds, `calls in ${seconds} s for one account`),
    signup: limiter(signupsPerHour, 3600, 'sign-ups an hour from one address'),
  };
}
