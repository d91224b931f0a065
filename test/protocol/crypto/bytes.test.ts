// The small parts under every message.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Reader, Writer } from '../../../protocol/crypto/bytes.js';
import { seeded } from '../../../services/simulator/random.js';

const options = { seed: 2104, numRuns: 300 };
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));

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
