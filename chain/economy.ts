// The price of a compute, the value of its envelope and the split, all in integers.
import { min, ZEQALI_PER_CREDIT } from './amount.js';
import { BASIS_POINTS, type Params } from './identity.js';

const WHOLE = BigInt(BASIS_POINTS);

export interface PricedOperator {
  id: string;
  domain: string;
}

export interface Split {
  valueZeqali: bigint;
  userShareZeqali: bigint;
  foundationShareZeqali: bigint;
}

function roundHalfUp(numerator: bigint, denominator: bigint): bigint {
  return (2n * numerator + denominator) / (2n * denominator);
}

/** `operators` starts with the time base, which has no domain. */
export function spansDomains(operators: PricedOperator[]): boolean {
  return operators.some(({ domain }, index) => index > 1 && domain !== operators[1]?.domain);
}

export function costOf({ cost, stepZeqali }: Params, operators: PricedOperator[], proof: boolean): bigint {
  const multiplierBps = spansDomains(operators) ? BigInt(cost.crossDomainBps) : WHOLE;
  const exact = (cost.baseZeqali + cost.perOperatorZeqali * BigInt(operators.length)) * multiplierBps;
  const steps = (exact + WHOLE * stepZeqali - 1n) / (WHOLE * stepZeqali);
  return min(cost.capZeqali, steps * stepZeqali + (proof ? cost.proofZeqali : 0n));
}

/** V = cost × (2 − precision / gate). The user has a share of the part that paid credits funded. */
export function splitOf(params: Params, costZeqali: bigint, paidZeqali: bigint, precisionPpt: number): Split {
  const step = params.stepZeqali;
  const gate = BigInt(params.gatePpt);
  const valueZeqali = roundHalfUp(costZeqali * (2n * gate - BigInt(precisionPpt)), gate * step) * step;
  const userShareZeqali =
    ((valueZeqali * BigInt(params.userShareBps) * paidZeqali) / (WHOLE * costZeqali * step)) * step;
  return { valueZeqali, userShareZeqali, foundationShareZeqali: valueZeqali - userShareZeqali };
}

/** What these credits cost as a swap or as overage, to the nearest cent. */
export function centsOf(params: Pick<Params, 'creditAttoUsd'>, zeqali: bigint): bigint {
  return roundHalfUp(zeqali * params.creditAttoUsd * 100n, ZEQALI_PER_CREDIT * ZEQALI_PER_CREDIT);
}
