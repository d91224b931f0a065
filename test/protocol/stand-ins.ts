// Cheap stand-ins for the costly arithmetic. They hide nothing, but give the right result only for the right keys.
import { hash } from 'node:crypto';

const xor = (a, b) => Buffer.from(a.map((byte, i) => byte ^ b[i]));
const publicOf = ({ suiteKey }) => Buffer.from(suiteKey, 'base64url');

/** Has the sizes of `p256`. */
export const standInSuite = {
  keyPair(name, seed) {
    const own = { name, suiteKey: hash('sha256', seed, 'base64url') };
    return {
      ...own,
      delegate: (to) => xor(seed, publicOf(to)),
      encapsulate(random) {
        const capsule = random(32);
        return { capsule, secret: xor(capsule, seed) };
      },
      open: (reencrypted) => xor(reencrypted, publicOf(own)),
    };
  },
  hold: (capsule) => ({ reencrypt: (key) => xor(capsule, key) }),
};

const TRANSFERS = 2;
const POINT_BYTES = 8;
const seedOf = (point, chosen, bit) => `${point.toString('hex')} ${chosen.toString('hex')} ${bit}`;

/** For protocol/crypto/base-transfer.js. The extension is right for any number of transfers. */
export const standInTransfers = {
  TRANSFERS,
  POINT_BYTES,
  offer(random) {
    const point = random(POINT_BYTES);
    return { point, complete: (points) => points.map((b) => [seedOf(point, b, 0), seedOf(point, b, 1)]) };
  },
  choose(point, random) {
    const points = Array.from({ length: TRANSFERS }, () => random(POINT_BYTES));
    return { choices: 1n, points, seeds: points.map((b, i) => seedOf(point, b, Number(i === 0))) };
  },
};
