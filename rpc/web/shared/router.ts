// Moves between the views of one page without loading it again.
import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';

export const UrlContext = createContext(new URL(location.href));

export function useUrl(): URL {
  return useContext(UrlContext);
}

/** The parts of the path after the page's own: `/state/block/7` gives `block` and `7`. */
export function usePath(): string[] {
  return useUrl().pathname.split('/').filter(Boolean).slice(1);
}

/** This address with some of its query changed. Null leaves a name out. */
export function withQuery({ pathname, search }: URL, changes: Record<string, string | number | null>): string {
  const query = new URLSearchParams(search);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null || value === '') query.delete(name);
    else query.set(name, String(value));
  }
  return query.size > 0 ? `${pathname}?${query}` : pathname;
}

export function go(href: string, how: 'pushState' | 'replaceState' = 'pushState'): void {
  history[how](null, '', href);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** The current address. Links under `base` are followed in place. */
export function useRouter(base: string): URL {
  const [url, setUrl] = useState(() => new URL(location.href));
  useEffect(() => {
    addEventListener('popstate', () => setUrl(new URL(location.href)));
    addEventListener('click', (event) => {
      const link = (event.target as Element).closest('a');
      const href = link?.getAttribute('href');
      if (!href?.startsWith(base) || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
      event.preventDefault();
      const staysPut = link?.pathname === location.pathname || link?.closest('.tabs');
      go(href);
      if (staysPut) return;
      scrollTo(0, 0);
      document.querySelector('main')?.focus({ preventScroll: true });
    });
  }, []);
  return url;
}
