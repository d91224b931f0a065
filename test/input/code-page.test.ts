import { expect, test } from 'vitest';
import { guessCodePage } from '../../input/code-page.js';

test.each([
  'time,Küche °C,Größe,Außen ±0,5 µg/m³',
  'time,São João,Estação,ÅÄÖ,Été',
  'time,\x93Hall\x94,Ann\x92s,a\x96b\n1,\x963,\x97',
  '°C,°F,«ÉTÉ»',
])('takes %j for Western text', (text) => {
  expect(guessCodePage(Buffer.from(text, 'latin1'))).toBeUndefined();
});

test.each(['utf8', 'utf16le'])('takes %s for no code page', (encoding) => {
  expect(guessCodePage(Buffer.from('時刻,温度\n', encoding))).toBeUndefined();
});

test.each([
  ['Shift_JIS', '8b4389b7'],
  ['GBK', 'cec2b6c8'],
  ['EUC-KR', 'bfc2b5b5'],
])('knows %s by one word', (page, word) => {
  expect(guessCodePage(Buffer.concat([Buffer.from('time,'), Buffer.from(word, 'hex')]))).toBe(page);
});
