// A released member sends and expects these very bytes. A change that fails here needs a new wire version.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { afgh } from '../../../protocol/crypto/afgh.js';
import { nobleBls } from '../../../protocol/crypto/bls-noble.js';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import { gossipWire } from '../../../protocol/gossip/wire.js';
import { commonVectors, header, printable, suiteVectors } from './wire-1.js';

const common = commonVectors();

describe.each([
  ['no suite', 'common', common],
  ['p256', 'p256', suiteVectors('p256', await loadSuite('p256'), common.rules)],
  ['afgh', 'afgh', suiteVectors('afgh', await loadSuite('afgh'), common.rules)],
  ['afgh on noble', 'afgh', suiteVectors('afgh', afgh(nobleBls), common.rules)],
])('with %s', (_, file, { vectors, messages, roster }) => {
  const known = JSON.parse(readFileSync(`test/fixtures/wire-1/${file}.json`, 'utf8'));

  test('the primitives give the known answers', () => {
    expect(printable(vectors)).toEqual(known.vectors);
  });

  test('each message has a known answer', () => {
    expect(Object.keys(known.messages)).toEqual(Object.keys(messages));
  });

  test.each(Object.entries(known.messages))('%s is written and read as it was', (name, hex) => {
    expect(gossipWire.encode(header, messages[name], roster).toString('hex')).toBe(hex);
    const envelope = gossipWire.decode(Buffer.from(hex, 'hex'), roster);
    expect(envelope).toMatchObject(header);
    expect(envelope.read(roster)).toEqual(messages[name]);
  });
});
