import { writeDurably } from './data-dir.js';
import type { Node } from './node.js';

/** For good: the mark is in the data directory. */
export function makePrivate(node: Node): void {
  if (node.isPrivate) return;
  writeDurably(node.dir.private, '');
  node.isPrivate = true;
}
