import { ed25519 } from '@noble/curves/ed25519.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { concat, fromHex, toHex, utf8 } from './bytes.js';

/** Text stands for its UTF-8 bytes. Keys and signatures are lower-case hex. */
export type Message = string | Uint8Array;

export interface Signer {
  readonly publicKey: string;
  sign(message: Message): string;
  /** Starts a signature that may be made elsewhere meanwhile, and gives the way to collect it. */
  signSoon?(message: string): () => string;
}

/** SHA-256 and Ed25519. The node brings a faster back end that gives the same answers. */
export interface Crypto {
  sha256(...parts: Uint8Array[]): Uint8Array;
  sha256Hex(message: Message): string;
  /** Whether this is a canonical point of the prime-order group. The chain holds no other keys. */
  isValidKey(publicKey: string): boolean;
  verify(signature: string, message: Message, publicKey: string): boolean;
  signer(secretKey: string): Signer;
}

export function bytesOf(message: Message): Uint8Array {
  return typeof message === 'string' ? utf8(message) : message;
}

function hasPrimeOrder(point: string): boolean {
  try {
    const decoded = ed25519.Point.fromBytes(fromHex(point), false);
    return !decoded.isSmallOrder() && decoded.isTorsionFree();
  } catch {
    return false;
  }
}

export const portableCrypto: Crypto = {
  sha256: (...parts) => sha256(concat(...parts)),
  sha256Hex: (message) => toHex(sha256(bytesOf(message))),
  isValidKey: hasPrimeOrder,
  // A signature is valid if libsodium accepts it. noble accepts more, unless the key and the point R both have prime order.
  verify: (signature, message, publicKey) =>
    /^[0-9a-f]{128}$/.test(signature) &&
    hasPrimeOrder(publicKey) &&
    hasPrimeOrder(signature.slice(0, 64)) &&
    ed25519.verify(fromHex(signature), bytesOf(message), fromHex(publicKey), { zip215: false }),
  signer(secretKey) {
    const seed = fromHex(secretKey);
    return {
      publicKey: toHex(ed25519.getPublicKey(seed)),
      sign: (message) => toHex(ed25519.sign(bytesOf(message), seed)),
    };
  },
};
