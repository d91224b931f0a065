import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { drivers } from '../../sensors/drivers.js';
import { outputSchema } from '../../sensors/outputs/outputs.js';
import { nodeSchema } from '../../services/lib/settings/node-config.js';

const manual = ['sensors', 'readings']
  .map((page) => readFileSync(`docs/reference/${page}.md`, 'utf8'))
  .join('\n');

test("the manual's examples are valid settings", () => {
  const examples = [...manual.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => parse(text));
  expect(examples.length).toBeGreaterThan(0);
  for (const example of examples) expect(nodeSchema.safeParse(example).error).toBeUndefined();
});

test('the manual names every driver and option', () => {
  const schemas = [outputSchema, ...drivers.map(({ schema }) => schema)];
  const words = [...drivers.map(({ name }) => name), ...schemas.flatMap(({ shape }) => Object.keys(shape))];
  expect(words.filter((word) => !new RegExp(`\`${word}[\`:]`).test(manual))).toEqual([]);
});
