// What one node sees, and what it can get from that by adding and subtracting.
import '../quick-transfers.js';
import { describe, expect, test } from 'vitest';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import { record, wrap } from './recording.js';

const READINGS = { n0: 912_345_678_901, n1: 123_456_789_123, n2: 555_444_333_222, n3: 700_100_200_307 };
const NAMES = Object.keys(READINGS);

/** Those targets that are a sum of up to four of the values, each with either sign. */
function derivable(values, targets) {
  const signed = [...new Set([0n, ...values, ...values.map((value) => wrap(-value))])];
  const firsts = signed.flatMap((a, i) => signed.slice(i).map((b) => a + b));
  const sums = new Set(firsts.map((sum) => wrap(sum).toString(32)));
  return targets.filter((target) => firsts.some((sum) => sums.has(wrap(target - sum).toString(32))));
}

describe.each([
  ['p256', 'mesh', 4],
  ['p256', 'line', 3],
  ['afgh', 'mesh', 3],
])('with %s, on a %s of %i', async (suiteName, shape, size) => {
  const names = NAMES.slice(0, size);
  const { exchanges, wire, records } = record({
    size,
    shape,
    suite: await loadSuite(suiteName),
    changes: { suite: suiteName },
    read: (name) => ({ level: READINGS[name] }),
  });
  const sides = exchanges.map(({ name, view, secrets }) => ({ name, view, ...secrets }));
  const sidesOf = (name) => sides.filter((side) => side.name === name);
  const seenBy = (name) => sidesOf(name).flatMap(({ view }) => Object.values(view).flat());
  const readingsOf = (members) => members.map((name) => BigInt(READINGS[name]));

  test('the record is true: first numerators are sums of two readings, and all nodes decide', () => {
    const { name, partner, secrets } = exchanges[0];
    expect(secrets.numerator).toEqual([BigInt(READINGS[name] + READINGS[partner])]);
    expect(records.map(({ decision }) => decision)).toEqual(Array(size).fill(true));
  });

  test("no node can reach another's reading, a combined numerator or a mask on its own state", () => {
    for (const name of names) {
      const secrets = [
        ...readingsOf(names.filter((other) => other !== name)),
        ...new Set(sides.flatMap(({ numerator }) => numerator)),
        ...sidesOf(name).flatMap(({ mask }) => mask),
      ];
      expect(derivable([...seenBy(name), ...readingsOf([name])], secrets)).toEqual([]);
    }
  });

  test('a helper is handed the mask of a state that it never sees', () => {
    const questions = wire.filter(({ message }) => message.kind === 'question');
    expect(questions).toHaveLength(size);
    for (const { from, to } of questions) {
      const states = sidesOf(from).flatMap(({ view }) => view.state);
      const handed = sidesOf(from).flatMap(({ mask }) => mask);
      expect(derivable([...seenBy(to), ...handed], states)).toEqual([]);
    }
  });

  test('two who pool what they see do reach a reading, so the search would find one', () => {
    const { name, partner } = exchanges[0];
    const next = exchanges.find((each) => each.name === name && each.partner !== partner);
    const [holder, accomplice, victim] = next
      ? [name, next.partner, partner]
      : [partner, names.find((other) => other !== name && other !== partner), name];
    const pooled = [...seenBy(holder), ...seenBy(accomplice)];
    expect(derivable(pooled, readingsOf([victim]))).toHaveLength(1);
  });
});
