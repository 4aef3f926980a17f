export type Kind = 'block' | 'transition' | 'account' | 'envelope';

/** Where the explorer shows something. Ids need no escaping. */
export function explorerUrl(kind: Kind, id: string | number): string {
  return `/state/${kind}/${id}`;
}
