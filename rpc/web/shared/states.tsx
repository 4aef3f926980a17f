// What stands in for content: loading, empty and refused.
import type { ComponentChildren, VNode } from 'preact';
import { messageOf } from '../../../chain/refusal.js';
import { type ErrorCode, ZeqError } from '../../client/index.js';
import type { Query } from './query.js';

const HEADLINES: Partial<Record<ErrorCode, string>> = {
  unreachable: 'The node did not answer',
  unavailable: 'The node cannot do this now',
  busy: 'The node is busy',
  rate_limited: 'Too many requests',
  not_found: 'Not found',
  unauthorized: 'That key does not work',
  forbidden: 'Not allowed',
  INSUFFICIENT_BALANCE: 'Not enough credits',
  compute_failed: 'The compute failed, and was refunded',
  invalid_proof: 'The node’s proof does not hold',
  history_changed: 'The node’s history has changed',
};

interface NoticeProps {
  tone?: 'info' | 'good' | 'warn' | 'bad';
  title: string;
  children?: ComponentChildren;
}

export function Notice({ tone = 'info', title, children }: NoticeProps): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <strong>{title}</strong>
      {children && <div>{children}</div>}
    </div>
  );
}

/** The node's words, but not its advice on headers, nor the name of a param that the visitor never saw. */
function causeOf(code: ErrorCode, message: string): string {
  if (code === 'unauthorized') return 'This chain has no such API key, or it was revoked.';
  return code === 'not_found' ? message.replace(/^\w+: (.)/, (_, first: string) => first.toUpperCase()) : message;
}

export function Problem({ error }: { error: unknown }): VNode | null {
  if (error === undefined) return null;
  const code = error instanceof ZeqError ? error.code : 'bad_input';
  return (
    <Notice tone="bad" title={HEADLINES[code] ?? 'Refused'}>
      {causeOf(code, messageOf(error))}
    </Notice>
  );
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

export function Loading(): VNode {
  return (
    <p class="empty loading" role="status">
      Loading…
    </p>
  );
}

export function Loaded<T>({ query, children }: { query: Query<T>; children: (data: T) => ComponentChildren }): VNode {
  if (query.data !== undefined) return <>{children(query.data)}</>;
  return query.error === undefined ? <Loading /> : <Problem error={query.error} />;
}
