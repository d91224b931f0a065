import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeStream, decodeText, harmless } from '../../input/text.js';

const text = 'time;Küche °C\n1;2\n';
const wide = (content) => Buffer.from(content, 'utf16le');
const encoders = {
  'UTF-8': (content) => Buffer.from(content),
  'UTF-8 with a mark': (content) => Buffer.from(`\ufeff${content}`),
  'UTF-16LE': wide,
  'UTF-16LE with a mark': (content) => wide(`\ufeff${content}`),
  'UTF-16BE': (content) => wide(content).swap16(),
  'UTF-16BE with a mark': (content) => wide(`\ufeff${content}`).swap16(),
  'Latin-1': (content) => Buffer.from(content, 'latin1'),
};

test.each(Object.entries(encoders))('reads %s', (_, encode) => {
  expect(decodeText(encode(text))).toBe(text);
});

test('reads the letters that Windows-1252 adds to Latin-1', () => {
  expect(decodeText(Uint8Array.of(0x80, 0x96, 0x93, 0x94, 0x9f))).toBe('€–“”Ÿ');
});

test('ends every line the same way', () => {
  expect(decodeText(Buffer.from('a\r\nb\rc\n'))).toBe('a\nb\nc\n');
});

test('refuses a binary file by name', () => {
  expect(() => decodeText(Buffer.from('PK\x03\x04\0\0\0\0'), 'a.xlsx')).toThrow(/a\.xlsx is not plain text/);
});

test('streams the same text wherever the bytes are cut', async () => {
  const tail = fc.string({ unit: fc.constantFrom('a', 'é', '−', '😁', '\r', '\n'), maxLength: 40 });
  const encoder = fc.constantFrom(...Object.values(encoders));
  const property = fc.asyncProperty(
    tail,
    encoder,
    fc.integer({ min: 1, max: 9 }),
    async (end, encode, size) => {
      const bytes = encode(text.repeat(20) + end);
      const chunks = Array.from({ length: bytes.length }, (_, at) =>
        bytes.subarray(at * size, (at + 1) * size),
      );
      let streamed = '';
      for await (const piece of decodeStream(chunks)) streamed += piece;
      expect(streamed).toBe(decodeText(bytes));
    },
  );
  await fc.assert(property, { seed: 1 });
});

test('what a terminal would obey is spelled out, and other text is left alone', () => {
  expect(harmless('W\x1b[2K\r\nok \x9b1m \u202eon\u2028')).toBe(
    'W\\u001b[2K\\u000d\\nok \\u009b1m \\u202eon\\u2028',
  );
  expect(harmless('Küche  °C 温度 👩‍🔧 C:\\data')).toBe('Küche  °C 温度 👩‍🔧 C:\\data');
});

test('a harmless line of JSON holds the same value', () => {
  const marks = fc.string({ unit: fc.constantFrom(...'a"\\\n\0\x1b\x7f\x9b\u061c\u202e\u2066\u2029') });
  fc.assert(
    fc.property(marks, (value) => {
      const line = harmless(JSON.stringify(value));
      expect(line).toMatch(/^[ -~]*$/);
      expect(JSON.parse(line)).toBe(value);
    }),
    { seed: 1 },
  );
});
