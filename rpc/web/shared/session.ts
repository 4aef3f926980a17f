// The keys that this browser holds, for each chain apart.

export interface Session {
  /** Null for the operator's key. */
  zid: string | null;
  apiKey: string;
  /** The secret half. */
  ownerKey?: string | undefined;
  /** Whether it outlasts the tab. */
  isKept?: boolean;
}

/** `vault` is the account that is signed in, and `reader` a key given to a private explorer. */
type Slot = 'vault' | 'reader';

/** A browser may deny storage. A session then lasts as long as the page. */
function ifAllowed<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

export function loadSession(slot: Slot, chainId: string): Session | undefined {
  const name = `zeq/${slot}/${chainId}`;
  return ifAllowed(() => JSON.parse(sessionStorage.getItem(name) ?? localStorage.getItem(name) ?? 'null') ?? undefined);
}

export function storeSession(slot: Slot, chainId: string, session: Session | undefined): void {
  const name = `zeq/${slot}/${chainId}`;
  ifAllowed(() => {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(name);
    if (session) (session.isKept ? localStorage : sessionStorage).setItem(name, JSON.stringify(session));
  });
}

/** For reads that a private node guards. A public node is sent no key. */
export function readerSession(status: { private: boolean; chain_id: string }): Session | undefined {
  if (!status.private) return undefined;
  return loadSession('reader', status.chain_id) ?? loadSession('vault', status.chain_id);
}

/** A key as it was pasted. A header cannot carry just any text, so its form is checked here. */
export function readApiKey(text: string): string {
  if (/^zeq_ak_[0-9a-f]{32}$/.test(text.trim())) return text.trim();
  throw new Error('An API key is zeq_ak_ and 32 hex digits.');
}
