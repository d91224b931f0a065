// Shows the tables what a function keeps to itself. Import this before any of the project's modules.
import { createCipheriv, diffieHellman, ECDH, hash, randomBytes } from 'node:crypto';
import { p256 as curve } from '@noble/curves/nist.js';
import { vi } from 'vitest';

vi.mock('node:crypto', async (original) => {
  const real = await original();
  const tapped = ['createCipheriv', 'diffieHellman', 'hash', 'randomBytes'].map((name) => [
    name,
    vi.fn(real[name]),
  ]);
  return { ...real, ...Object.fromEntries(tapped) };
});

const GENERATOR = Buffer.from(curve.Point.BASE.toBytes(false));

/** With `random` in the place of the system's source. */
export function fromSystem(action) {
  return (random) => {
    randomBytes.mockImplementation(random);
    try {
      return action();
    } finally {
      randomBytes.mockReset();
    }
  };
}

/** The text of each hash that the action takes. */
export function hashedIn(action) {
  hash.mockClear();
  action();
  return hash.mock.calls.map(([, text]) => text);
}

/** The key of each cipher that the action sets up. */
export function cipherKeysIn(action) {
  createCipheriv.mockClear();
  action();
  return createCipheriv.mock.calls.map(([, key]) => key);
}

/** As if the next X25519 agreement gave this secret. */
export function agreeingOn(shared, action) {
  diffieHellman.mockReturnValueOnce(shared);
  try {
    return action();
  } finally {
    diffieHellman.mockReset();
  }
}

/** Skips the costly multiplications on P-256: each gives `product`, or the generator. Notes their scalars. */
export function withoutMultiplying(action, product = GENERATOR.subarray(1, 33)) {
  const { setPrivateKey, getPublicKey, computeSecret } = ECDH.prototype;
  const scalars = [];
  Object.assign(ECDH.prototype, {
    setPrivateKey: (scalar) => scalars.push(scalar),
    getPublicKey: () => GENERATOR,
    computeSecret: () => product,
  });
  try {
    return { result: action(), scalars };
  } finally {
    Object.assign(ECDH.prototype, { setPrivateKey, getPublicKey, computeSecret });
  }
}

/** Turns `afgh`'s arithmetic into a window: each power is just its exponent. */
export const bareExponents = {
  decodeG2: (bytes) => bytes,
  g1Power: (exponent) => exponent,
  g2Power: (exponent) => Buffer.from(exponent.toString(16).padStart(64, '0'), 'hex'),
  gtPower: (exponent) => exponent,
};
