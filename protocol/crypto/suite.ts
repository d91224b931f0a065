// Proxy re-encryption, used as a key encapsulation. A maker k encapsulates a secret under its own key.
// The holder of the capsule and of the key k→j turns it into something that only j can open.
import type { Random } from './random.js';

export const SUITE_NAMES = ['afgh', 'p256'] as const;
export type SuiteName = (typeof SUITE_NAMES)[number];

export const SUITE_SIZES = {
  afgh: { publicKey: 96, key: 96, capsule: 48, reencrypted: 576 },
  p256: { publicKey: 32, key: 32, capsule: 32, reencrypted: 32 },
} as const;

export interface Party {
  name: string;
  /** The public key, in base64url as the roster has it. */
  suiteKey: string;
}

/** Whatever takes bytes from another party throws a Refusal unless they encode a valid element. */
export interface Suite {
  keyPair(name: string, seed: Buffer): KeyPair;
  hold(capsule: Buffer): HeldCapsule;
}

export interface KeyPair extends Party {
  /** The re-encryption key from this party to another, or to itself. */
  delegate(to: Party): Buffer;
  encapsulate(random: Random): Encapsulation;
  open(reencrypted: Buffer, maker: Party): Buffer;
}

export interface Encapsulation {
  capsule: Buffer;
  secret: Buffer;
}

export interface HeldCapsule {
  reencrypt(key: Buffer): Buffer;
}
