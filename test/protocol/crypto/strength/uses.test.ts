import '../../quick-transfers.js';
import { describe, expect, test, vi } from 'vitest';
import { garble } from '../../../../protocol/crypto/garble.js';
import { withDefaults } from '../../../../protocol/roster/channel.js';
import { seeded } from '../../../../services/simulator/random.js';
import { record } from '../../privacy/recording.js';
import { standInSuite } from '../../stand-ins.js';
import { envelopeOf } from '../../wiretap.js';
import { uses } from './uses.js';

vi.mock('../../../../protocol/crypto/garble.js', { spy: true });

const SEED = 'uses';
const source = seeded(SEED).bytes(2 ** 19);

/** A line mixes slowly, so its nodes use up their stock of capsules. */
function gossipRun() {
  const channels = ['a', 'b'].map((name) => withDefaults({ name, min: 0, max: 100 }));
  const rules = channels.map(({ name }) => ({
    name,
    channel: name,
    direction: 'above',
    threshold: 50,
    hysteresis: 0,
  }));
  const read = () => ({ a: 20, b: 70 });
  const run = record({
    size: 4,
    shape: 'line',
    rounds: 3,
    suite: standInSuite,
    seed: SEED,
    channels,
    rules,
    read,
  });
  const members = new Map(run.memberships.map((membership) => [membership.name, membership]));
  for (const each of run.wire)
    each.header = envelopeOf(members.get(each.from), each.from, each.to, each.bytes);
  return { ...run, circuits: garble.mock.calls.map(([, , offset, context]) => ({ offset, context })) };
}

const run = gossipRun();

/** Where in the source's stream each value lies, and how many values lay claim to each byte. */
const claims = new Uint16Array(source.length);
const traced = Object.entries(uses).map(([name, { find, bytes }]) => {
  const values = find(run).map((value) => ({ length: value.length, start: source.indexOf(value) }));
  for (const { start, length } of values) for (let i = 0; start >= 0 && i < length; i++) claims[start + i]++;
  return [name, values, bytes];
});

describe.each(traced)('%s', (_, values, bytes) => {
  test('comes whole from the source, from bytes that serve nothing else', () => {
    expect(values.length).toBeGreaterThanOrEqual(4);
    for (const { start, length } of values) {
      expect(length).toBe(bytes);
      expect(start, 'its place in the source').toBeGreaterThanOrEqual(0);
      expect(Math.max(...claims.subarray(start, start + length)), 'uses of its bytes').toBe(1);
    }
  });
});

describe("each circuit's context", () => {
  test('names the link, the base transfers, the question, the round and the rule', () => {
    const expected = run.wire
      .filter(({ message }) => message.kind === 'question')
      .flatMap(({ header: { from, to, round }, message: { base, id, rules } }) =>
        rules.map(({ rule }) => `${from}${to}${base}${id} ${round} ${rule}`),
      );
    expect(expected).toHaveLength(4 * 3 * 2);
    expect(run.circuits.map(({ context }) => context).sort()).toEqual(expected.sort());
  });
});
