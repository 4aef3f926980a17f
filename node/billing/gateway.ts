// The one way to Stripe. Stripe's own messages can hold e-mail addresses and parts of keys, so none gets past here.
import type Stripe from 'stripe';
import { Refusal } from '../../chain/refusal.js';
import type { Node } from '../node.js';
import { MAX_SIGNATURE_AGE_SECONDS, STRIPE_TIMEOUT_MS } from './limits.js';
import type { StripeSettings } from './settings.js';

export interface Gateway {
  /** Calls Stripe to do `what`. A failure is a 503. */
  ask<T>(what: string, call: (stripe: Stripe) => Promise<T>): Promise<T>;
  /** The event in a webhook's body, if Stripe has signed it just now. */
  readEvent(payload: string, signature: string | undefined): Stripe.Event;
}

/** For `catch`: these errors of Stripe's mean that there is nothing to get or to do. */
export function tolerate(...codes: string[]): (error: { code?: string }) => undefined {
  return (error) => {
    if (!codes.includes(error.code ?? '')) throw error;
    return undefined;
  };
}

/** The id in a field that can also hold the whole object. */
export function idOf(field: string | { id: string }): string {
  return typeof field === 'string' ? field : field.id;
}

function addressOf(url: string): { protocol: 'http' | 'https'; host: string; port: string } {
  const { protocol, hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|\]$/g, '');
  return protocol === 'http:'
    ? { protocol: 'http', host, port: port || '80' }
    : { protocol: 'https', host, port: port || '443' };
}

export async function openGateway({ writer, clock, log }: Node, settings: StripeSettings): Promise<Gateway> {
  const { default: Sdk } = await import('stripe');
  const stripe = new Sdk(settings.secretKey, {
    ...(settings.url && addressOf(settings.url)),
    telemetry: false,
    timeout: STRIPE_TIMEOUT_MS,
    // Whoever started the work tries again: Stripe for an event, the client for a link, the timer for a job.
    maxNetworkRetries: 0,
  });

  function refusalOf(what: string, error: unknown): unknown {
    if (!(error instanceof Sdk.errors.StripeError)) return error;
    const { type, code, param, statusCode: status, requestId } = error;
    log.warn({ what, type, code, param, status, requestId }, 'a call to Stripe failed');
    if (error instanceof Sdk.errors.StripeIdempotencyError) {
      return new Refusal('idempotency_conflict', 'idempotency key: Stripe has seen it with another request');
    }
    const cause = status === undefined ? 'no answer' : `HTTP ${status}`;
    return new Refusal('unavailable', `Stripe failed to ${what} (${cause}); try again later`, 5);
  }

  /** A node can stop, or lose its turn to write, between any two steps. */
  function checkWriting(): void {
    if (!writer.isActive) throw new Refusal('unavailable', `this node takes no writes: ${writer.reason}`);
  }

  return {
    async ask(what, call) {
      checkWriting();
      const answer = await call(stripe).catch((error) => Promise.reject(refusalOf(what, error)));
      checkWriting();
      return answer;
    },

    readEvent(payload, signature) {
      if (!signature) throw new Refusal('bad_input', 'Stripe-Signature: is missing');
      try {
        const { webhookSecret: secret } = settings;
        const nowMs = clock.nowMs();
        return stripe.webhooks.constructEvent(payload, signature, secret, MAX_SIGNATURE_AGE_SECONDS, undefined, nowMs);
      } catch (error) {
        throw new Refusal(
          'bad_input',
          error instanceof SyntaxError
            ? 'body: is not JSON'
            : `Stripe-Signature: is not of this snapshot event and this node's secret, or is over ${MAX_SIGNATURE_AGE_SECONDS} s old`,
        );
      }
    },
  };
}
