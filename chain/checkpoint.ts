// C2SP checkpoints: the tree's size and root as a signed note.
import { concat, equal, fromBase64, fromHex, toBase64, toHex, utf8 } from './bytes.js';
import type { Chain } from './identity.js';
import { Refusal } from './refusal.js';

const ED25519 = Uint8Array.of(1);
const NOTE = /^(([^\n]+)\n(0|[1-9]\d{0,14})\n([^\n]+)\n)\n((?:— [^\s]+ [^\s]+\n){1,16})$/;

export interface Tree {
  size: number;
  root: Uint8Array;
}

/** The note's first line and the name of its signer. It differs for every chain. */
export function originOf(chain: Chain): string {
  return `zeq/${chain.params.machine}/${chain.id}`;
}

function keyIdOf(chain: Chain, publicKey: string): Uint8Array {
  return chain.crypto.sha256(utf8(`${originOf(chain)}\n`), ED25519, fromHex(publicKey)).subarray(0, 4);
}

export function verifierKeyOf(chain: Chain, publicKey: string): string {
  return `${originOf(chain)}+${toHex(keyIdOf(chain, publicKey))}+${toBase64(concat(ED25519, fromHex(publicKey)))}`;
}

/** The part of the note that is signed. */
export function checkpointText(chain: Chain, { size, root }: Tree): string {
  return `${originOf(chain)}\n${size}\n${toBase64(root)}\n`;
}

export function checkpointNote(chain: Chain, tree: Tree, publicKey: string, signature: string): string {
  const stamp = toBase64(concat(keyIdOf(chain, publicKey), fromHex(signature)));
  return `${checkpointText(chain, tree)}\n— ${originOf(chain)} ${stamp}\n`;
}

function parse(chain: Chain, note: unknown): { tree: Tree; text: string; lines: string[] } {
  const [, text, origin, size, encodedRoot, lines] = (typeof note === 'string' && NOTE.exec(note)) || [];
  const root = fromBase64(encodedRoot);
  if (!text || !lines || root?.length !== 32) throw new Refusal('bad_input', 'checkpoint: is not a signed note');
  if (origin !== originOf(chain)) throw new Refusal('bad_input', 'checkpoint: is for another chain');
  return { tree: { size: Number(size), root }, text, lines: lines.split('\n') };
}

/** The tree that a note names, with no look at who signed it. */
export function readCheckpoint(chain: Chain, note: unknown): Tree {
  return parse(chain, note).tree;
}

/** The tree that a note names, if one of `writers` signed it. Lines from other signers, such as witnesses, pass. */
export function openCheckpoint(chain: Chain, note: unknown, writers: string[]): Tree {
  const { tree, text, lines } = parse(chain, note);
  for (const line of lines) {
    const [, name, encoded] = line.split(' ');
    const stamp = fromBase64(encoded);
    if (name !== originOf(chain) || stamp?.length !== 68) continue;
    const key = writers.find((each) => equal(keyIdOf(chain, each), stamp.subarray(0, 4)));
    if (key && chain.crypto.verify(toHex(stamp.subarray(4)), text, key)) return tree;
  }
  throw new Refusal('bad_input', 'checkpoint: has no good signature from a current writer key');
}
