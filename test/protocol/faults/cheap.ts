// Import this first. It swaps the ciphers and hashes under the state machine for stand-ins, so that
// thousands of rounds fit in seconds. The blinded arithmetic, the wire format and every state stay real.
import '../quick-transfers.js';
import { vi } from 'vitest';

vi.mock('../../../protocol/crypto/seal.js', async (original) => {
  const { Refusal } = await import('../../../input/refusal.js');
  const { hash } = await import('node:crypto');
  const real = await original();
  const version = Buffer.of(real.WIRE_VERSION);
  return {
    ...real,
    boxOf(secret) {
      const boxKey = secret.toString('base64url');
      const keyFor = (other, { purpose, version = 1, network, from, to }) =>
        hash(
          'sha256',
          JSON.stringify([[boxKey, other].sort(), purpose, version, network, from, to]),
          'buffer',
        );
      return { boxKey, keyFor };
    },
    seal: (key, plain) => Buffer.concat([version, key, plain]),
    unseal(key, sealed) {
      if (sealed[0] !== version[0]) throw new real.UnknownVersion(sealed[0]);
      if (key.compare(sealed, 1, 1 + key.length) !== 0) throw new Refusal('sealed with another key');
      return sealed.subarray(1 + key.length);
    },
  };
});

vi.mock('../../../protocol/gossip/update.js', async (original) => {
  const real = await original();
  return {
    ...real,
    masksOf(secret, _, round, channels) {
      const base = BigInt(`0x${secret.toString('hex')}`);
      const maskOf = (_, c) => BigInt.asUintN(256, base * BigInt(2 * (round + c) + 1));
      return { masks: Array.from({ length: channels }, maskOf), check: secret.subarray(0, real.CHECK_BYTES) };
    },
  };
});

// The same sum in the same width, in the clear.
vi.mock('../../../protocol/gossip/comparison.js', async (original) => {
  const signed = ({ direction, width }, term) => BigInt.asUintN(width, direction === 'above' ? term : -term);
  return {
    ...(await original()),
    ask: (comparison, _, { threshold, numerator, denominator }) => ({
      columns: [signed(comparison, threshold * denominator - numerator), 0n],
      read: ({ outputs }) => outputs[0] === 1n,
    }),
    answer(comparison, _, { columns, mask }) {
      const isNegative = BigInt.asIntN(comparison.width, columns[0] + signed(comparison, mask)) < 0n;
      return { corrections: [0n], tables: [], outputs: [BigInt(isNegative), 0n] };
    },
  };
});
