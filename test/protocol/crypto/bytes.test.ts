// The small parts under every message.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Reader, Writer } from '../../../protocol/crypto/bytes.js';
import { batched } from '../../../protocol/crypto/random.js';
import { seeded } from '../../../services/simulator/random.js';

const options = { seed: 2104, numRuns: 300 };
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));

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
