import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { environmentNames, loadConfig } from '../../config/load.js';
import { networkSchema } from '../../config/network.js';
import { nodeSchema } from '../../services/lib/settings/node-config.js';
import { scratchFiles } from '../scratch-file.js';

const save = scratchFiles();
const sections = readFileSync('docs/reference/configuration.md', 'utf8').split(/^#+ /m);
const section = (title) => sections.find((text) => text.startsWith(`${title}\n`));
const example = (title) => /```yaml\n(.*?)```/s.exec(section(title))[1];
const rowsOf = (title) =>
  [...section(title).matchAll(/^\| (`.*) \|$/gm)].map(([, row]) => row.replaceAll('`', '').split(/ ?\| ?/));

test.each([
  ['network.yaml', networkSchema, ['name', 'channels', 'rules']],
  ['node.yaml', nodeSchema, []],
])("the manual has each of %s's keys, with its variable and its default", (file, schema, required) => {
  const rows = [...rowsOf(file), ...rowsOf('In both files')];
  const variables = new Map([...environmentNames(schema)].map(([name, path]) => [path.join('.'), name]));
  const withoutVariable = Object.keys(schema.shape).filter(
    (key) => ![...variables.keys()].some((path) => path.split('.')[0] === key),
  );
  expect(rows.map(([key, variable]) => [key, variable]).sort()).toEqual(
    [...variables, ...withoutVariable.map((key) => [key, ''])].sort(),
  );

  const written = parse(example(file));
  const least = save(file, JSON.stringify(Object.fromEntries(required.map((key) => [key, written[key]]))));
  const stated = Object.fromEntries(
    rows.filter(([, , value]) => value).map(([, name, value]) => [name, value]),
  );
  expect(loadConfig(least, schema, stated).value).toEqual(loadConfig(least, schema).value);
  expect(Object.keys(loadConfig(save(file, example(file)), schema).value)).toEqual(
    expect.arrayContaining(Object.keys(written)),
  );
});

test.each(['Channels', 'Rules'])('the manual has each key of %s', (title) => {
  const keys = Object.keys(networkSchema.shape[title.toLowerCase()].valueType.shape);
  expect(
    rowsOf(title)
      .flatMap(([cell]) => cell.split(', '))
      .sort(),
  ).toEqual(keys.sort());
});

test('a key that takes a word or something else gets the message of the form that was meant', () => {
  const load = (more, env) =>
    loadConfig(save('either.yaml', example('network.yaml') + more), networkSchema, env).value;
  expect(
    ['1884', 'OFF'].map((port) => load('', { ODIN_LISTEN_VIEWER_PORT: port }).listen.viewerPort),
  ).toEqual([1884, 'off']);
  expect(() => load('topology: { a: b }')).toThrow(/topology\.a: must be a list/);
  expect(() => load('topology: mseh')).toThrow(/use one of auto, mesh, overlay/);
});
