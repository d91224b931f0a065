// A member on a committee sends and expects these very bytes. A change that fails here needs a new wire version.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { committeeWire } from '../../../protocol/committee/wire.js';
import { printable } from './wire-1.js';
import { committeeVectors, header, roster } from './wire-2.js';

const { vectors, messages } = committeeVectors();
const known = JSON.parse(readFileSync('test/fixtures/wire-2/committee.json', 'utf8'));

test('the primitives give the known answers', () => {
  expect(printable(vectors)).toEqual(known.vectors);
});

test('each kind of message has a known answer', () => {
  const empty = committeeWire.encode(header, { kind: 'absent' }, roster).subarray(0, -1);
  const kinds = Array.from(
    { length: 128 },
    (_, number) => committeeWire.decode(Buffer.concat([empty, Buffer.of(number)]), roster).kind,
  );
  expect(Object.keys(known.messages)).toEqual(kinds.filter(Boolean));
});

test.each(Object.entries(known.messages))('%s is written and read as it was', (name, hex) => {
  expect(committeeWire.encode(header, messages[name], roster).toString('hex')).toBe(hex);
  const envelope = committeeWire.decode(Buffer.from(hex, 'hex'), roster);
  expect(envelope).toMatchObject(header);
  expect(envelope.read(roster)).toEqual(messages[name]);
});
