// What the pages share around their views: the header, the node's condition and the footer.

import { type ComponentChildren, type FunctionComponent, render, type VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { messageOf } from '../../../chain/refusal.js';
import { counted } from './format.js';
import { NodeContext, type NodeFacts, usePoll } from './node.js';
import { useServices } from './prices.js';
import { UrlContext, useRouter } from './router.js';
import { Loading, Notice } from './states.js';
import { Hash } from './values.js';

const PAGES = { '/state/': 'Explorer', '/vault/': 'Vault', '/transparency/': 'Transparency' };
/** Customers have no use for it, so on other pages its link is in the footer. */
const CONSOLE = { '/admin/': 'Console' };

type Base = keyof typeof PAGES | keyof typeof CONSOLE | '/';
type Status = NodeFacts['status'];

function conditionOf(status: Status | undefined, isReachable: boolean): [tone: string, text: string] {
  if (!isReachable) return ['bad', 'Offline'];
  if (!status) return ['', 'Connecting'];
  if (status.lag > 0) return ['warn', `${counted(status.lag, 'block')} behind`];
  if (status.obstacle !== null) return ['warn', 'Not ready'];
  return ['good', status.role === 'follower' ? 'Live follower' : 'Live'];
}

function Trouble({ status, isReachable }: { status: Status | undefined; isReachable: boolean }): VNode | null {
  if (!isReachable) {
    return (
      <Notice tone="bad" title="The node does not answer">
        {status && 'What you see may be out of date. '}This page keeps trying, and carries on when the node is back.
      </Notice>
    );
  }
  if (!status?.obstacle) return null;
  const title = status.role === 'follower' ? 'This follower may be behind the chain' : 'This node takes no writes now';
  return (
    <Notice tone="warn" title={title}>
      The node says: {status.obstacle}
    </Notice>
  );
}

function ErrorBoundary({ children }: { children: ComponentChildren }): ComponentChildren {
  const [error] = useErrorBoundary((error) => console.error(error));
  if (!error) return children;
  return (
    <Notice tone="bad" title="This page has failed; load it again">
      {messageOf(error)}
    </Notice>
  );
}

function ShopLink({ isCurrent }: { isCurrent: boolean }): VNode | null {
  if (!useServices().data?.length) return null;
  return (
    <a href="/" aria-current={isCurrent ? 'page' : undefined}>
      Prices
    </a>
  );
}

function Frame({ base, Page }: { base: Base; Page: FunctionComponent }): VNode {
  const url = useRouter(base);
  const { facts, isReachable, refresh } = usePoll();
  const status = facts?.status;
  const [tone, condition] = conditionOf(status, isReachable);
  return (
    <>
      <header>
        <div class="width">
          <a class="brand" href="/">
            <img src="/assets/icon.svg" alt="" width="28" height="28" />
            <bdi>{status?.name ?? 'Node'}</bdi>
            {status && status.name !== status.symbol && <span class="tag">{status.symbol}</span>}
          </a>
          <nav aria-label="Pages">
            {facts && (
              <NodeContext value={{ ...facts, isReachable, refresh }}>
                <ShopLink isCurrent={base === '/'} />
              </NodeContext>
            )}
            {Object.entries({ ...PAGES, ...(base in CONSOLE && CONSOLE) }).map(([href, title]) => (
              <a key={href} href={href} aria-current={href === base ? 'page' : undefined}>
                {title}
              </a>
            ))}
          </nav>
          <span class={`condition ${tone}`}>{condition}</span>
        </div>
      </header>
      <main class="width" tabIndex={-1}>
        {facts && (
          <NodeContext value={{ ...facts, isReachable, refresh }}>
            <UrlContext value={url}>
              <ErrorBoundary key={facts.status.chain_id}>
                <Page />
              </ErrorBoundary>
            </UrlContext>
          </NodeContext>
        )}
        {!facts && isReachable && <Loading />}
        <div class={facts && 'trouble'}>
          <Trouble status={status} isReachable={isReachable} />
        </div>
      </main>
      {status && (
        <footer class="width">
          <span>
            Machine {status.machine} · chain <Hash hash={status.chain_id} digits={16} />
          </span>
          <span>
            <a href="/api/chain/checkpoint">Signed checkpoint</a> · <a href="/openapi.json">API</a> ·{' '}
            <a href="/admin/">Console</a>
          </span>
        </footer>
      )}
    </>
  );
}

export function startPage(base: Base, Page: FunctionComponent): void {
  document.body.replaceChildren();
  render(<Frame base={base} Page={Page} />, document.body);
}
