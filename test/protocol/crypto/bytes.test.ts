// The small parts under every message, against Node's own and plain concatenation.
import { createHmac, hkdfSync } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Reader, Writer } from '../../../protocol/crypto/bytes.js';
import { hkdf, hmac } from '../../../protocol/crypto/hmac.js';
import { batched } from '../../../protocol/crypto/random.js';
import { seeded } from '../../../services/simulator/random.js';

const options = { seed: 2104, numRuns: 300 };
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));

test("HMAC gives Node's bytes", () => {
  const property = fc.property(bytes(64), bytes(2000), (key, message) => {
    expect(hmac(key, message)).toEqual(createHmac('sha256', key).update(message).digest());
  });
  fc.assert(property, options);
});

test("HKDF gives Node's bytes", () => {
  const lengths = fc.oneof(fc.integer({ min: 1, max: 100 }), fc.constant(255 * 32));
  const property = fc.property(bytes(1200), bytes(64), bytes(1024), lengths, (secret, salt, info, length) => {
    const expected = Buffer.from(hkdfSync('sha256', secret, salt, info, length));
    expect(hkdf(secret, salt, info, length).equals(expected)).toBe(true);
  });
  fc.assert(property, options);
});

test('a derived key shares its memory with nothing', () => {
  const some = Buffer.alloc(32);
  expect(hkdf(some, some, some, 32).buffer.byteLength).toBe(32);
});

test('a key that would be cut short, and an output that would repeat, are errors', () => {
  const some = Buffer.alloc(32);
  expect(() => hmac(Buffer.alloc(65), some)).toThrow('longer than a block');
  expect(() => hkdf(some, some, some, 255 * 32 + 1)).toThrow('255 blocks');
});

test('batched draws have their lengths, and no byte of the source goes into two', () => {
  const lengths = fc.array(fc.nat(20), { maxLength: 1000, size: 'max' });
  const property = fc.property(lengths, (wanted) => {
    const random = batched((length) => Buffer.alloc(length));
    // Each marks its bytes, so one that is handed out again shows.
    const drawn = wanted.map((length) => {
      const draw = random(length);
      const isFresh = draw.every((byte) => byte === 0);
      return isFresh && draw.fill(1).length;
    });
    expect(drawn).toEqual(wanted);
  });
  fc.assert(property, { ...options, numRuns: 50 });
});

test('a key is a draw of its own, and stays in no batch', () => {
  const asked = [];
  const random = batched((length) => asked.push(length) && Buffer.alloc(length));
  for (const length of [16, 32, 8, 48]) random(length);
  expect(asked).toEqual([2048, 32, 48]);
});

test('a writer gives just what was written, however often it grows', () => {
  const property = fc.property(fc.nat(200), fc.array(bytes(300)), (room, parts) => {
    const writer = new Writer(room);
    for (const part of parts) writer.sized(part).hex(part.toString('hex'));
    const reader = new Reader(writer.finish());
    for (const part of parts) {
      expect(reader.sized()).toEqual(part);
      expect(reader.hex(part.length)).toBe(part.toString('hex'));
    }
    reader.finish();
  });
  fc.assert(property, options);
});

test('text that is not hex is an error, or bytes never written would go out', () => {
  const id = seeded('id').bytes(8).toString('hex');
  for (const text of [`${id}zz`, `${id}0`]) expect(() => new Writer().hex(text)).toThrow('not in hex');
});
