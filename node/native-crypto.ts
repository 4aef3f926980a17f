// The node's back end: libsodium signs and verifies, OpenSSL hashes.
import { hash } from 'node:crypto';
import sodium from 'sodium-native';
import type { Crypto, Message } from '../chain/crypto.js';
import { signSoon } from './signing/sign-soon.js';

function bytesOf(message: Message): Uint8Array {
  return typeof message === 'string' ? Buffer.from(message) : message;
}

export const nativeCrypto: Crypto = {
  // A digest as text, copied into the shared pool, costs less than the buffer that `hash` would allocate.
  sha256: (...parts) => Buffer.from(hash('sha256', Buffer.concat(parts), 'binary'), 'binary'),
  sha256Hex: (message) => hash('sha256', message, 'hex'),
  isValidKey: (publicKey) =>
    /^[0-9a-f]{64}$/.test(publicKey) && sodium.crypto_core_ed25519_is_valid_point(Buffer.from(publicKey, 'hex')),
  verify: (signature, message, publicKey) =>
    /^[0-9a-f]{128}$/.test(signature) &&
    /^[0-9a-f]{64}$/.test(publicKey) &&
    sodium.crypto_sign_verify_detached(Buffer.from(signature, 'hex'), bytesOf(message), Buffer.from(publicKey, 'hex')),
  signer(secretKey) {
    const [publicKey, expanded, signature] = [Buffer.alloc(32), Buffer.alloc(64), Buffer.alloc(64)];
    sodium.crypto_sign_seed_keypair(publicKey, expanded, Buffer.from(secretKey, 'hex'));
    const sign = (message: Message): string => {
      sodium.crypto_sign_detached(signature, bytesOf(message), expanded);
      return signature.toString('hex');
    };
    return { publicKey: publicKey.toString('hex'), sign, signSoon: (message) => signSoon(message, expanded, sign) };
  },
};
