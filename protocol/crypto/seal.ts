// A sealed message is  version (1) | salt (16) | ciphertext | tag (16),  by ChaCha20-Poly1305.
// Long-term keys outlive restarts and counters do not, so each message has a key of its own,
// HMAC-SHA-256(key, salt), and a nonce of zero.
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  type KeyObject,
} from 'node:crypto';
import { Refusal } from '../../input/refusal.js';
import { derive, Writer } from './bytes.js';
import type { Random } from './random.js';

/** Later versions wrap messages of this one; see link/sessions.ts. */
export const WIRE_VERSION = 1;

const SALT = 16;
const TAG = 16;
const NONCE = Buffer.alloc(12);
const PRIVATE_KEY_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');

export class UnknownVersion extends Refusal {
  constructor(readonly version: number) {
    super(`the message has wire version ${version}, which this release does not speak`);
  }
}

export interface Route {
  purpose: 'pair' | 'session' | 'keys' | 'renewal';
  /** The wire version, 1 unless given. */
  version?: number;
  network: string;
  from: string;
  to: string;
}

/** An X25519 key pair. */
export interface Box {
  boxKey: string;
  /** The key for one purpose and direction between this box and another. */
  keyFor(otherBoxKey: string, route: Route): Buffer;
}

export function boxOf(secret: Buffer): Box {
  const der = Buffer.concat([PRIVATE_KEY_PREFIX, secret]);
  const privateKey: KeyObject = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  return {
    boxKey: createPublicKey(privateKey).export({ format: 'jwk' }).x ?? '',
    keyFor(x, { purpose, version = WIRE_VERSION, network, from, to }) {
      try {
        const publicKey = createPublicKey({ key: { kty: 'OKP', crv: 'X25519', x }, format: 'jwk' });
        return derive(diffieHellman({ privateKey, publicKey }), 32, purpose, version, network, from, to);
      } catch {
        throw new Refusal(`the X25519 key between ${from} and ${to} is not valid`);
      }
    },
  };
}

function messageKey(key: Buffer, salt: Buffer): Buffer {
  return createHmac('sha256', key).update(salt).digest();
}

export function seal(key: Buffer, plain: Buffer, random: Random): Buffer {
  const salt = random(SALT);
  const cipher = createCipheriv('chacha20-poly1305', messageKey(key, salt), NONCE, { authTagLength: TAG });
  const writer = new Writer(1 + SALT + plain.length + TAG).byte(WIRE_VERSION).bytes(salt);
  return writer.bytes(cipher.update(plain)).bytes(cipher.final()).bytes(cipher.getAuthTag()).finish();
}

export function unseal(key: Buffer, sealed: Buffer): Buffer {
  const version = sealed[0] ?? WIRE_VERSION;
  if (version !== WIRE_VERSION) throw new UnknownVersion(version);
  if (sealed.length < 1 + SALT + TAG) throw new Refusal('the message is cut short');
  const salt = sealed.subarray(1, 1 + SALT);
  const cipher = createDecipheriv('chacha20-poly1305', messageKey(key, salt), NONCE, { authTagLength: TAG });
  cipher.setAuthTag(sealed.subarray(-TAG));
  const plain = cipher.update(sealed.subarray(1 + SALT, -TAG));
  try {
    cipher.final();
  } catch {
    throw new Refusal('the message is damaged, or sealed with another key');
  }
  return plain;
}
