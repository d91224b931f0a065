import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { readPositions } from '../../../services/simulator/positions.js';
import { outsideData } from '../../outside-data.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();
const read = (content) => readPositions(save('p.txt', content));

const clean = '1 2.5 -3\n2 10.5 4.25\n';

test.each(
  Object.entries({
    'as they are': clean,
    'in UTF-16 with CRLF': Buffer.from(clean.replaceAll('\n', '\r\n'), 'utf16le'),
    'with commas': clean.replaceAll(' ', ', '),
    'with decimal commas': clean.replaceAll('.', ','),
    'with semicolons and decimal commas': clean.replaceAll(' ', ';').replaceAll('.', ','),
    'with a title and a comment': `Second floor\n# in metres\n\n${clean}`,
    'with no names': '2.5\t−3\n10.5\t4.25',
    'with words for names': 'hall 2.5 -3\nattic 10.5 4.25',
    'under units': 'x,y\n[m],[m]\n2.5,-3\n10.5,4.25',
    'under a header': 'Y (m),room,X (m),z\n-3,main hall,2.5,0\n4.25,attic,10.5,6\n',
  }),
)('reads positions %s', async (_, content) => {
  expect(await read(content)).toEqual([
    { x: 2.5, y: -3 },
    { x: 10.5, y: 4.25 },
  ]);
});

test.each([
  ['1 2 north\n2 3 4\n3 4 5\n', /row 1, column 3: not a number/],
  ['a 2 NA\nb 3 4\nc 4 5\n', /row 1, column 3: not a number/],
  ['1 2 3\n2 4\n', /row 2: 2 cells/],
  ['1 2 3 4\n2 3 4 5\n', /row 1: 4 cells/],
  ['0.5 2 3\n1.5 3 4\n', /row 1, column 1: not the name of a new node/],
  ['a 2 3\na 3 4\n', /row 2, column 1: not the name of a new node/],
  ['id,x\n1,2\n2,3\n', /row 1: these columns are not x and y/],
  ['id,lat,lon\na,57.1,-2.1\nb,57.2,-2.1\n', /row 1: these columns are not x and y/],
  ['1 2 3\n', /fewer than two/],
  ['', /fewer than two/],
])('refuses %j', (content, message) => expect(read(content)).rejects.toThrow(message));

test('keeps to its limit', async () => {
  expect(await read('1 2\n'.repeat(2000))).toHaveLength(2000);
  await expect(read('1 2\n'.repeat(2001))).rejects.toThrow(/limit of 2000/);
});

test("reads the Intel lab's 54 motes", async (context) => {
  expect(await readPositions(outsideData(context, 'mote_locs.txt'))).toHaveLength(54);
});

test('any text gives finite positions or a refusal', async () => {
  const piece = fc.constantFrom(...' ,;\t"\n#.-xy', '1', '2,5', 'NA', '\n7 8 9\n');
  const property = fc.asyncProperty(fc.string({ unit: piece, maxLength: 12 }), async (noise) => {
    const result = await read(noise + clean).catch((error) => error);
    if (result instanceof Error) expect(result).toBeInstanceOf(Refusal);
    else expect(result.every(({ x, y }) => Number.isFinite(x + y))).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
