// Keeps the chain's prices the same as the file's. From format 3 on, a price carries its meters' definitions.
import type { Price } from '../../../chain/call.js';
import { priceIdOf } from '../../../chain/offer.js';
import { keyOf, type Loader } from '../../../chain/records.js';
import type { Op } from '../../../chain/transition.js';
import { nativeCrypto } from '../../crypto/native-crypto.js';
import type { Idempotency } from '../../economy/idempotency.js';
import type { HoldQuestion } from '../../p2p/holds.js';
import type { Pending } from '../../writer/sequencer.js';
import type { Service } from '../config/service.js';
import type { Viewer } from '../storage/jobs.js';

/** The chain as a store or a pending block shows it. */
export interface Records {
  format: number;
  get: Loader;
}

const priceIds = new WeakMap<Service, string>();

function offerOf({ id, price, meterSets }: Service): Op<'offer'> {
  return { service: id, ...price, meterSets };
}

/** It follows from the file alone, so it is the same on every node and format. */
export function priceIdFor(service: Service): string {
  let id = priceIds.get(service);
  if (id === undefined) {
    id = priceIdOf(nativeCrypto, offerOf(service));
    priceIds.set(service, id);
  }
  return id;
}

/** What the writer is asked for a hold at the service's present price. */
export function holdQuestion(
  { zid, keyHash }: Viewer,
  service: Service,
  maxZeqali: bigint,
  durationMs: number,
  idempotency: Idempotency | undefined,
): HoldQuestion<'takeHold'> {
  const { id, tiers = null, meterSet = null } = service;
  const mark = idempotency?.mark ?? null;
  return { zid, keyHash, service: id, tiers, priceId: priceIdFor(service), meterSet, maxZeqali, durationMs, mark };
}

function isSame(a: Price, b: Price): boolean {
  return (
    a.baseZeqali === b.baseZeqali &&
    a.maxZeqali === b.maxZeqali &&
    a.rates.length === b.rates.length &&
    a.rates.every(({ meter, rateZeqali }, at) => b.rates[at]?.meter === meter && b.rates[at].rateZeqali === rateZeqali)
  );
}

/** A free service needs no price. */
export function isPriced({ format, get }: Records, service: Service): boolean {
  if (service.isFree) return true;
  if (format >= 3) return get(keyOf.offer(service.id))?.id === priceIdFor(service);
  const inForce = get(keyOf.price(service.id));
  return inForce !== undefined && isSame(inForce, service.price);
}

/** Writes the service's price, unless it is in force already. */
export function writePrice(pending: Pending, service: Service): void {
  if (isPriced(pending, service)) return;
  if (pending.format >= 3) pending.apply({ type: 'offer', op: offerOf(service), request: null });
  else pending.apply({ type: 'price', op: { service: service.id, ...service.price }, request: null });
}
