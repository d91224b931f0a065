// What the broker sees: every byte on the wire, with its sender, receiver and time.
import { afterEach, expect, test, vi } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { toBigInt, toBytes } from '../../../protocol/crypto/bytes.js';
import * as sealing from '../../../protocol/crypto/seal.js';
import { seeded } from '../../../services/simulator/random.js';
import { pairKey } from '../wiretap.js';
import { record, wrap } from './recording.js';

const READINGS = { n0: 912_345_678_901, n1: 123_456_789_123, n2: 555_444_333_222 };

function lossyRun(readings = READINGS, own = {}) {
  const { next } = seeded('loss');
  const route = () => (next() < 0.1 ? [] : [1 + 4 * next()]);
  return record({ size: 3, route, own, read: (name) => ({ level: readings[name] }) });
}

const sealed = lossyRun();

afterEach(() => vi.restoreAllMocks());

function unsealedRun() {
  vi.spyOn(sealing, 'seal').mockImplementation((_, plain) => plain);
  vi.spyOn(sealing, 'unseal').mockImplementation((_, bytes) => bytes);
  return lossyRun();
}

/** Which sorts of value have their low five bytes on the wire, in either order, or their digits. */
function sortsShown({ wire, exchanges }) {
  const all = Buffer.concat(wire.map(({ bytes }) => bytes));
  const isShown = (value) => {
    const low = toBytes(value, 32).subarray(-5);
    return [low, Buffer.from(low).reverse(), String(value)].some((form) => all.includes(form));
  };
  const sorts = [
    ['reading', Object.values(READINGS).map(BigInt)],
    ...exchanges.flatMap(({ view, secrets }) => Object.entries({ ...view, ...secrets })),
  ];
  return new Set(
    sorts.filter(([, values]) => values.some((x) => x > 0n && isShown(x))).map(([sort]) => sort),
  );
}

test('the wire holds no reading, numerator or mask, blinded or not', () => {
  expect(sortsShown(sealed)).toEqual(new Set());
  expect([...sortsShown(unsealedRun())]).toEqual(expect.arrayContaining(['part1', 'part2']));
});

/**
 * A first exchange puts x + r and then x + r + y + s on the wire, and the next partner is handed s.
 * This tries every 32 bytes of the pair's traffic against every other, and needs no knowledge of the format.
 */
function readingsOverheard({ wire, exchanges }) {
  const pair = [exchanges[0].name, exchanges[0].partner];
  const handed = exchanges.filter(({ name }) => !pair.includes(name)).flatMap(({ view }) => view.opened);
  const windows = wire
    .filter(({ from, to, bytes }) => pair.includes(from) && pair.includes(to) && bytes.length < 300)
    .flatMap(({ bytes }) => Array.from(bytes.subarray(31), (_, i) => toBigInt(bytes.subarray(i, i + 32))));
  const byTop = new Map(windows.map((value) => [String(value >> 64n), value]));
  return handed
    .filter((mask) => mask > 0n)
    .flatMap((mask) => windows.map((value) => wrap(value - mask)))
    .filter((rest) => byTop.has(String(rest >> 64n)))
    .map((rest) => Number(rest - byTop.get(String(rest >> 64n))));
}

test("a next partner who listens at the broker gets nothing, and without the seal a partner's reading", () => {
  expect(readingsOverheard(sealed)).toEqual([]);
  const open = unsealedRun();
  const { name, partner } = open.exchanges[0];
  const overheard = readingsOverheard(open);
  expect([name, partner].some((member) => overheard.includes(READINGS[member]))).toBe(true);
});

test('no key of a third member opens a message, nor that of the other direction', () => {
  for (const { from, to, bytes } of sealed.wire) {
    const third = sealed.memberships.find(({ name }) => name !== from && name !== to);
    const sender = sealed.memberships.find(({ name }) => name === from);
    const keys = [from, to].flatMap((end) => [
      pairKey(third, third.name, end),
      pairKey(third, end, third.name),
    ]);
    for (const key of [...keys, pairKey(sender, to, from)])
      expect(() => sealing.unseal(key, bytes)).toThrow(Refusal);
  }
});

test('a repeat is the same bytes, and no other two messages share a salt', () => {
  const distinct = (end) => new Set(sealed.wire.map(({ bytes }) => bytes.toString('hex', 1, end))).size;
  expect(distinct()).toBeLessThan(sealed.wire.length);
  expect(distinct(17)).toBe(distinct());
});

test('other readings and thresholds change no time, length or output, if the decisions stay', () => {
  const other = lossyRun({ n0: 0, n1: 2 ** 40 - 1, n2: 7 }, { n1: { thresholds: { high: 2 ** 37 } } });
  const outline = ({ wire }) => wire.map(({ time, from, to, bytes }) => [time, from, to, bytes.length]);
  expect(outline(other)).toEqual(outline(sealed));
  expect(other.outputs).toEqual(sealed.outputs);
  expect(other.records.map(({ decision }) => decision)).toEqual([true, true, true]);
});
