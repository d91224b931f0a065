import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { environmentNames, loadConfig } from '../../config/load.js';
import { limitFault } from '../../config/yaml-limits.js';
import { durationSchema } from '../../input/duration.js';
import { nameSchema } from '../../input/name.js';
import { Refusal } from '../../input/refusal.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { MAX_NEIGHBOURS } from '../../protocol/roster/topology.js';
import { scratchFiles } from '../scratch-file.js';

const save = scratchFiles();

const channel = z
  .strictObject({ unit: z.string().optional(), min: z.number(), max: z.number() })
  .refine(({ min, max }) => min < max, { path: ['max'], message: 'must be above min' });

const schema = z
  .strictObject({
    name: nameSchema,
    period: durationSchema.prefault('10s'),
    suite: z.enum(['afgh', 'p256']).default('afgh'),
    minContributors: z.int().min(3).default(3),
    members: z.array(z.string()).optional(),
    broker: z
      .strictObject({
        url: z.union([z.string(), z.array(z.string())]).optional(),
        password: z.string().optional(),
        verify: z.boolean().default(true),
      })
      .prefault({}),
    channels: z.record(nameSchema, channel).default({}),
    thresholds: z.record(nameSchema, z.number()).default({}),
    sensors: z
      .array(
        z.discriminatedUnion('driver', [
          z.strictObject({ driver: z.literal('bme280'), address: z.int() }),
          z.strictObject({ driver: z.literal('pulse'), pin: z.int() }),
        ]),
      )
      .default([]),
  })
  .transform((settings) => settings);

const clean = `name: elm
channels:
  heat: { unit: °C, min: -40, max: 85 }
  load:
    min: -0.5
    max: 20000
sensors:
  - { driver: bme280, address: 0x76 }
  - driver: pulse
    pin: 17
`;

const load = (content, env?) => loadConfig(save('n.yaml', content), schema, env);

function refusalOf(content, env?) {
  try {
    load(content, env);
  } catch (error) {
    expect(error).toBeInstanceOf(Refusal);
    return error.message.replace(/\S*n\.yaml/, 'n.yaml');
  }
  return undefined;
}

describe('a file', () => {
  test('gives values, defaults and lines', () => {
    const { value, where } = load(clean);
    expect(value).toMatchObject({
      period: 10_000,
      channels: { load: { min: -0.5 } },
      sensors: [{ address: 118 }, {}],
    });
    expect(where(['sensors', 1, 'pin'])).toMatch(/n\.yaml:10$/);
    expect(where(['channels', 'load', 'unit'])).toMatch(/n\.yaml:4$/);
  });

  test.each(
    Object.entries({
      'UTF-16': Buffer.from(clean, 'utf16le'),
      'Latin-1': Buffer.from(clean, 'latin1'),
      'a mark and CRLF': `\ufeff${clean.replaceAll('\n', '\r\n')}`,
      'non-breaking spaces': clean.replaceAll(' ', '\u00a0'),
      'typographic dashes': clean.replaceAll('-', '–'),
      'a decimal comma': clean.replace('0.5', '0,5'),
      'a quoted number': clean.replace('17', '"17"'),
      'an empty section': `${clean}broker:\n  # url: x\n`,
      'a capital in a choice': `${clean}suite: AFGH\n`,
      'a code fence': `\`\`\`yaml\n${clean}\`\`\`\n`,
      'a merge': clean.replace('min: -0.5', '<<: { min: -0.5 }'),
    }),
  )('reads the same with %s', (_, content) => {
    expect(load(content).value).toEqual(load(clean).value);
  });

  test('keeps text as it was typed', () => {
    expect(load('name: 007\nbroker: { password: 1e3 }').value).toMatchObject({
      name: '007',
      broker: { password: '1e3' },
    });
    expect(load('name: a\nbroker: { password: "x:\u00a0y" }').value.broker.password).toBe('x:\u00a0y');
    expect(load('name: a\nbroker: { password: x\u00a0y }').value.broker.password).toBe('x\u00a0y');
  });

  test.each([
    ['name: elm', 'nmae: elm', /^n\.yaml:1: nmae: unknown key; did you mean "name"\?$/],
    ['pin: 17', 'address: 17', /:10: sensors\[1\]\.address: unknown key; use one of driver, pin$/],
    ['bme280', 'bme208', /:8: sensors\[0\]\.driver: unknown value; use one of bme280, pulse/],
    ['name: elm', 'name: elm\nsuite: p265', /:2: suite: unknown value; use one of afgh, p256/],
    ['name: elm', '', /name: missing; add it, or set ODIN_NAME/],
    ['max: 20000', 'max: -1', /:6: channels\.load\.max: must be above min/],
    ['max: 20000', 'max: 20,000', /:6: channels\.load\.max: must be a number/],
    ['min: -40', 'min: 0,5', /:3: inside \{ \}, a comma ends a number/],
    ['    max: 2', '\tmax: 2', /:6: a tab/],
    ['°C', '“°C”', /:3: typographic quotes/],
    ['  load:', '  heat:', /:4: the key "heat" is given twice/],
    ['  load:', '  Load:', /:4: channels\.Load: a name has/],
    ['name: elm', 'name: elm\n  street', /:1: this value runs on/],
    ['name: elm', 'name: &a [*a]', /:1: "\*" starts an alias/],
  ])('refuses %j changed to %j', (from, to, message) => {
    expect(refusalOf(clean.replace(from, to))).toMatch(message);
  });

  test.each([
    'broker: { password: *s3cret }',
    'broker: { password: !s3cret x }',
    'broker: { password: a,s3cret }',
    'broker: { password:s3cret }',
    'broker: { pasword: s3cret }',
    'broker: { password: "s3cret\\q" }',
    'broker:\n  password: @s3cret',
    'broker:\n  password: #s3cret',
    'broker:\n  password:s3cret',
    'broker:\n  password:s3cret: x',
    'thresholds: { frost: 2 s3cret }',
  ])('refuses %j without quoting it', (line) => {
    expect(refusalOf(`name: elm\n${line}\n`)).toMatch(/^n\.yaml:\d(?!.*s3cret)/s);
  });

  test('keeps to its limits', () => {
    expect(refusalOf('#'.repeat(2 ** 20 + 1))).toMatch(/limit of 1 MB/);
    expect(refusalOf(`a: &a 1\nb: [${'*a,'.repeat(101)}]`)).toMatch(/limit of 100 aliases/);
    const levels = Array.from({ length: 12 }, (_, at) => `a${at + 1}: &a${at + 1} [${`*a${at},`.repeat(8)}]`);
    expect(refusalOf(`a0: &a0 [x]\n${levels.join('\n')}`)).toMatch(/cannot be expanded/);
    expect(refusalOf('['.repeat(20_000))).toMatch(/^n\.yaml/);
    expect(() => loadConfig('absent.yaml', schema)).toThrow(
      /cannot read absent\.yaml: there is no such file/,
    );
  });

  const nestings = {
    brackets: (depth) => '['.repeat(depth) + ']'.repeat(depth),
    JSON: (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`,
    dashes: (depth) => `${'- '.repeat(depth)}1`,
    'question marks': (depth) => `${'? '.repeat(depth)}1`,
    colons: (depth) => `${': '.repeat(depth)}1`,
    'keys on one line': (depth) => `${'a: '.repeat(depth)}1`,
    indentation: (depth) =>
      Array.from({ length: Math.min(depth, 1000) }, (_, at) => `${' '.repeat(at)}a:`).join('\n'),
    'dashes, then brackets': (depth) => '- '.repeat(16) + nestings.brackets(depth - 16),
  };

  test.for(Object.keys(nestings))('nests 32 levels of %s, and no more', (style) => {
    expect(refusalOf(nestings[style](32))).not.toMatch(/nested/);
    for (const depth of [33, 150_000]) {
      const line = style === 'indentation' ? 34 : 2;
      expect(refusalOf(`# deep\n${nestings[style](depth)}`)).toContain(
        `n.yaml:${line}: nested over the limit of 32 levels`,
      );
    }
  });

  test('may hold any number of brackets in text and comments', () => {
    const password = '[{- '.repeat(100);
    const file = save('n.yaml', `name: elm # ${password}\nbroker: { password: "${password}" }`);
    expect(loadConfig(file, schema).value.broker.password).toBe(password);
  });

  test('may list every link of the largest network, but holds no flood', () => {
    const list = `\n${'- house\n'.repeat(MAX_NEIGHBOURS)}`;
    const links = Array.from({ length: LIMITS.members }, (_, at) => `house-${at}:${list}card-${at}: text\n`);
    expect(limitFault(links.join(''))).toBeUndefined();
    for (const flood of [']'.repeat(2e5), `[${'a,'.repeat(2e5)}]`, `a: "${'\\q'.repeat(2e5)}"`]) {
      expect(refusalOf(flood)).toMatch(/limit of 100000 keys, values and marks/);
    }
  });

  test('of any bytes gives a value or a refusal with a line', () => {
    const piece = fc.constantFrom(
      ...'\n\t ,:-?[]{}"\'&*!|>#%\u00a0“',
      ': ',
      '<<: ',
      'name',
      '0,5',
      '&a ',
      '*a ',
      '---\n',
    );
    const damaged = fc
      .tuple(fc.nat(clean.length), fc.nat(8), fc.string({ unit: piece, maxLength: 6 }))
      .map(([at, cut, text]) => clean.slice(0, at) + text + clean.slice(at + cut));
    const property = fc.property(fc.oneof(damaged, damaged, fc.uint8Array(), fc.json()), (content) => {
      const message = refusalOf(content);
      if (message) expect(message).toMatch(/^n\.yaml(:\d+: | is not plain text|: its aliases)/);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('the environment', () => {
  test('has a variable for each key outside records and lists of objects', () => {
    expect(Object.fromEntries(environmentNames(schema))).toEqual({
      ODIN_NAME: ['name'],
      ODIN_PERIOD: ['period'],
      ODIN_SUITE: ['suite'],
      ODIN_MIN_CONTRIBUTORS: ['minContributors'],
      ODIN_MEMBERS: ['members'],
      ODIN_BROKER_URL: ['broker', 'url'],
      ODIN_BROKER_PASSWORD: ['broker', 'password'],
      ODIN_BROKER_VERIFY: ['broker', 'verify'],
    });
  });

  test('works with no file', () => {
    const { value } = loadConfig(undefined, schema, {
      ODIN_NAME: '7',
      ODIN_MIN_CONTRIBUTORS: '4',
      ODIN_MEMBERS: 'a',
      ODIN_BROKER_URL: 'mqtt://a, mqtt://b',
      ODIN_BROKER_VERIFY: 'no',
      ODIN_BROKER_PASSWORD_FILE: save('secret', 'a,b\r\n'),
    });
    expect(value).toMatchObject({ name: '7', minContributors: 4, members: ['a'] });
    expect(value.broker).toEqual({ url: ['mqtt://a', 'mqtt://b'], verify: false, password: 'a,b' });
  });

  test('overrides the file, unless empty', () => {
    const { value, where } = load(`${clean}broker: { url: a }`, { ODIN_NAME: '', ODIN_BROKER_URL: 'b' });
    expect([value.name, value.broker.url, where(['broker', 'url'])]).toEqual(['elm', 'b', 'ODIN_BROKER_URL']);
  });

  test.each([
    [{ ODIN_MIN_CONTRIBUTORS: '2' }, /^ODIN_MIN_CONTRIBUTORS: minContributors: must be at least 3$/],
    [{ ODIN_PERIOD: '10' }, /^ODIN_PERIOD: period: a duration is/],
    [
      { ODIN_BROKER_PASSWORD_FILE: 's3cret' },
      /^cannot read the file named by ODIN_BROKER_PASSWORD_FILE(?!.*s3)/,
    ],
    [{ ODIN_NAME: 'a', ODIN_NAME_FILE: 'b' }, /both set/],
  ])('refuses %j by name', (env, message) => expect(refusalOf(clean, env)).toMatch(message));
});
