import { pino } from 'pino';
import { expect, test } from 'vitest';
import { loadConfig } from '../../config/load.js';
import { networkSchema } from '../../config/network.js';
import { startBroker } from '../../services/index.js';
import { nodeSchema } from '../../services/lib/settings/node-config.js';
import { odin } from '../cli.js';
import { scratchFiles } from '../scratch-file.js';

const save = scratchFiles();

const network = (rule, channel = 'min: 0, max: 30000', more = '') =>
  `name: elm\nchannels:\n  power: { ${channel} }\nrules:\n  peak: { channel: power, ${rule} }\n${more}`;
const sensor = (line) => `sensors:\n  - driver: mqtt\n    feeds: { power: value }\n    ${line}\n`;
const load = (text, env) =>
  loadConfig(save('f.yaml', text), text.startsWith('name') ? networkSchema : nodeSchema, env);
const warningsOf = (text, env) => load(text, env).warnings.map((line) => line.replace(/\S*f\.yaml:/, ''));

test.each([
  [network('above: 24.000'), [/^5: rules.peak.above: this could mean 24 or 24000, and ODIN takes the first/]],
  [network('above: "24.500"'), [/24.5 or 24500/]],
  [network('below: −1.500', 'min: -2000, max: 0'), [/-1.5 or -1500/]],
  [network('above: 24.000', 'min: 0, max: 30.000'), [/max: .* 30 or 30000/, /above: .* 24 or 24000/]],
  [network('above: 24.000, of: total', 'min: 0, max: 9000'), [/24 or 24000/]],
  [network('<<: { above: 24.000 }'), [/24 or 24000/]],
  [network('above: 5', undefined, 'period: 3.600s'), [/period: .* 3.6s or 3600s/]],
  [network('above: 24.000', 'min: 0, max: 100'), []],
  [network('above: 24.000, of: total', 'min: 0, max: 10'), []],
  [network('above: 24.0, hysteresis: 0.125'), []],
  [network('above: 1200.500'), []],
  [network('above: 24000', undefined, 'protocol: gossip #now\nminContributors: 4 #four'), []],
  ['broker: { password: 24.000 }\nhome: { url: a, password: 3.600s }', []],
  ['thresholds: { peak: 27.770 }', [/^1: thresholds.peak: (?!.*27).*decimals or thousands/]],
  [
    sensor('topic: zigbee2mqtt/Room #2'),
    [/^4: sensors\[0\].topic: " #" starts a comment.*rename the device/],
  ],
  [sensor('topic: zigbee2mqtt/Room   #2'), [/starts a comment/]],
  [sensor('topic: zigbee2mqtt/Room # upstairs'), []],
  [sensor('topic: "zigbee2mqtt/Room" #2'), []],
  ['broker:\n  password: s3cret #s3cret', [/^2: broker.password: (?!.*s3cret).*in quotes/]],
])('the doubts about %j are %s', (text, doubts) => {
  expect(warningsOf(text)).toEqual(doubts.map((doubt) => expect.stringMatching(doubt)));
});

test('a variable is doubted in place of the value that it overrides', () => {
  const text = network('above: 5', undefined, 'period: 1.500s\ndata: hub #2');
  expect(warningsOf(text, { ODIN_PERIOD: '3.600s', ODIN_DATA: 'hub' })).toEqual([
    expect.stringMatching(/^ODIN_PERIOD: period: .* 3.6s or 3600s/),
  ]);
});

test('a doubt that explains a refusal is part of it', () => {
  expect(() => load(network('above: 2400', 'min: 0, max: 30.000'))).toThrow(/above: .*max: .* 30 or 30000/);
});

test.each([
  [network('and: []'), /and: unknown key; use one of .*all, any/],
  [network('above: 5, atMost: 2'), /atMost: unknown key; use one of .*atLeast/],
  [network('above: 5, maxContributors: 4'), /unknown key; use one of/],
  [network('above: 5, at_least: 2'), /did you mean "atLeast"/],
  [network('abvoe: 5'), /did you mean "above"/],
  [network('above: 5', 'min: 0, mix: 9'), /use one of unit, min, max/],
  ['outputs: [{ rule: peak, pin: 17, whenUnknown: no }]', /whenUnknown: unknown value; use one of .*off/],
])('no hint for %j can lead to the opposite', (text, hint) => {
  expect(() => load(text)).toThrow(hint);
});

test('odin check gives the doubts, and a unit cannot forge one of its lines', async () => {
  const file = save('n.yaml', network('above: 24.000', 'unit: "W\\e[2K\\nok \\u202e", min: 0, max: 30000'));
  const { code, stdout } = await odin(['check', '--network', file]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^warning .*24 or 24000/m);
  expect(stdout).toContain('W\\u001b[2K\\nok \\u202e');
  expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{C}/u);
});

test('a program that loads the file logs the doubts', async () => {
  const listen = 'listen: { host: 127.0.0.1, port: 0, viewerPort: off }';
  const lines = [];
  const log = pino({ level: 'warn' }, { write: (line) => lines.push(line) });
  const broker = await startBroker({
    config: save('hub.yaml', network('above: 24.000', undefined, listen)),
    env: {},
    log,
  });
  await broker.stop();
  expect(lines.join()).toContain('24 or 24000');

  const node = save(
    'node.yaml',
    `data: member\nhome: { url: "mqtt://127.0.0.1:1" }\n${sensor('topic: a/Room #2')}`,
  );
  const { stderr } = await odin(['agent', '-c', node]);
  expect(stderr).toMatch(/"level":"warn".*sensors\[0\].topic: .* starts a comment/);
});

test("a refusal spells out a key's escapes", async () => {
  const { stderr } = await odin(['terms', '-c', save('odd.yaml', '"x\\e[2K\\u202e": 1')]);
  expect(stderr).toContain('x\\u001b[2K\\u202e: unknown key');
});
