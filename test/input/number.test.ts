import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseNumber } from '../../input/number.js';

test.each([
  ['−3,5', -3.5],
  ['–2', -2],
  [' +.5 ', 0.5],
  ['0,125', 0.125],
  ['1.234', 1.234],
  ['1,234.5', 1234.5],
  ['1.234,5', 1234.5],
  ['1,234,567', 1234567],
  ['1\u202f200', 1200],
  ["1'200.5", 1200.5],
  ['2,5E3', 2500],
  ['－３．７', -3.7],
])('reads %s', (text, value) => expect(parseNumber(text)).toBe(value));

test.each([
  '',
  '-',
  '2,500',
  '２，５００',
  '2²',
  '1,2,3',
  '1 2',
  '0x10',
  '1e999',
  'Infinity',
  '5 W',
  '1.2.3',
])('refuses "%s"', (text) => expect(parseNumber(text)).toBeUndefined());

test('reads back any number that JavaScript prints', () => {
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(finite, (value) => parseNumber(String(value)) === value),
    { seed: 1 },
  );
});
