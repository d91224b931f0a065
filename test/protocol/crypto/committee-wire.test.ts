// A member on a committee sends and expects these very bytes. A change that fails here needs a new wire version.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { committeeWire, committeeWire3 } from '../../../protocol/committee/wire.js';
import { printable } from './wire-1.js';
import * as version2 from './wire-2.js';
import * as version3 from './wire-3.js';

describe.each([
  [2, committeeWire, version2, version2.committeeVectors()],
  [3, committeeWire3, version3, version3.groupVectors()],
])('in wire version %i', (version, wire, { header, roster }, { vectors, messages }) => {
  const known = JSON.parse(readFileSync(`test/fixtures/wire-${version}/committee.json`, 'utf8'));

  test('the primitives give the known answers', () => {
    expect(printable(vectors)).toEqual(known.vectors);
  });

  test('each kind of message has a known answer', () => {
    const empty = wire.encode(header, { kind: 'absent' }, roster).subarray(0, -1);
    const kinds = Array.from(
      { length: 128 },
      (_, number) => wire.decode(Buffer.concat([empty, Buffer.of(number)]), roster).kind,
    );
    expect(Object.keys(known.messages)).toEqual(kinds.filter(Boolean));
  });

  test.each(Object.entries(known.messages))('%s is written and read as it was', (name, hex) => {
    expect(wire.encode(header, messages[name], roster).toString('hex')).toBe(hex);
    const envelope = wire.decode(Buffer.from(hex, 'hex'), roster);
    expect(envelope).toMatchObject(header);
    expect(envelope.read(roster)).toEqual(messages[name]);
  });
});
