import fc from 'fast-check';
import { expect, test } from 'vitest';
import { History } from '../../../../services/agent/page/history.js';

const MINUTE = 60_000;

test('a day of slots agrees with a plain list of every minute', () => {
  const spell = fc.tuple(fc.constantFrom(true, false, null), fc.oneof(fc.nat(25), fc.nat(3000)));
  const property = fc.property(fc.nat(2000), fc.array(spell, { maxLength: 12 }), (start, spells) => {
    const history = new History(start * MINUTE);
    const minutes = Array(start).fill(undefined);
    for (const [decision, length] of spells) {
      history.set(decision, minutes.length * MINUTE);
      minutes.push(...Array(length).fill(decision));
    }
    const oldest = Math.floor(minutes.length / 10) - 143;
    const slots = Array.from({ length: 144 }, (_, index) =>
      oldest + index < 0 ? [] : minutes.slice((oldest + index) * 10, (oldest + index + 1) * 10),
    );
    const plain = (decision) => ({
      seconds: 60 * slots.flat().filter((each) => each === decision).length,
      slots: slots.map((slot) => Number(slot.includes(decision))).join(''),
    });
    expect(history.day(minutes.length * MINUTE)).toEqual({
      on: plain(true),
      off: plain(false),
      unknown: plain(null),
    });
  });
  fc.assert(property, { seed: 8081 });
});
