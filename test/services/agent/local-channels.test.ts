// A reading that serves the node's own outputs, and the sensors through changes to the network.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runAgent } from '../../../services/agent/agent.js';
import { Senses } from '../../../services/agent/home/senses.js';
import * as loop from '../../../services/agent/loop/loop.js';
import { loadNodeConfig } from '../../../services/lib/settings/node-config.js';
import { odin } from '../../cli.js';
import { eventually, startNetwork } from '../../network.js';
import { scratchFiles } from '../../scratch-file.js';
import { board } from '../../sensors/board.js';

const save = scratchFiles();
const level = { min: -50, max: 50 };

test('a local channel switches a relay, outlasts changes to the network, and enters no round', async () => {
  const network = await startNetwork(['b', 'c']);
  const offered = new Set();
  const { startLoop } = loop;
  const spy = vi.spyOn(loop, 'startLoop').mockImplementationOnce((settings, hooks) =>
    startLoop(settings, {
      ...hooks,
      read(round) {
        const readings = hooks.read(round);
        for (const channel of Object.keys(readings)) offered.add(channel);
        return readings;
      },
    }),
  );
  onTestFinished(() => spy.mockRestore());

  const pi = board();
  const [levelFile, boilerFile] = ['level', 'boiler'].map((name) => join(network.folder, name));
  pi.disk[levelFile] = '10';
  pi.disk[boilerFile] = '120.5';
  const sensors = [
    { driver: 'file', path: 'level', feeds: { level: 'value' } },
    { driver: 'file', path: 'boiler', unit: '°F', interval: '50ms', feeds: { boiler: 'value' } },
  ];
  const outputs = [{ rule: 'high', pin: 27, onlyIf: { channel: 'boiler', above: 130 } }];
  await network.enrol('a', { ports: pi.ports, sensors, outputs });
  await network.round(['a'], { decision: true, contributors: 3 });
  expect(pi.pin(27).driven).toEqual([0]);
  pi.disk[boilerFile] = '140.5';
  await eventually(() => expect(pi.pin(27).driven.at(-1)).toBe(1));
  expect(network.logged.join()).not.toMatch(/boiler/);

  for (const [path, text] of [
    [levelFile, '10'],
    [boilerFile, '140.5'],
  ])
    writeFileSync(path, text);
  const ask = async (...words) => (await odin([...words, '-c', join(network.folder, 'a.yaml')])).stdout;
  const [read, used, check] = await Promise.all([
    ask('sensors', 'read', '--once'),
    ask('sensors', 'used', '--json'),
    ask('check'),
  ]);
  expect(read).toBe('level: 10   boiler: 140.5 °F (stays on this node)\n');
  expect(JSON.parse(used)).toMatchObject({ readings: { boiler: 140.5 }, local: { boiler: true } });
  expect(check).toMatch(/ok .*file answers\n.*ok .*file answers\n.*ok .*"boiler" .* stays on this node/s);
  expect(check).not.toMatch(/states no unit/);

  // In this unit the boiler would be under its threshold, and the new rule would ask after it.
  network.edit({
    channels: { level, boiler: { unit: '°C', min: 0, max: 100 } },
    rules: { ...network.settings.rules, hot: { channel: 'boiler', above: 50 } },
  });
  await network.round(['a'], { rule: 'hot' });
  await network.round(['a'], { decision: true, contributors: 3 });
  await eventually(() => expect(pi.pin(27).driven.at(-1)).toBe(1));
  expect([...offered]).toEqual(['level']);
  expect(network.logged.filter((line) => line.includes('boiler\\"'))).toEqual([
    expect.stringMatching(/the network now has a channel/),
  ]);
  expect(network.logged.join()).not.toMatch(/1[24]0\.5\b/);
});

test('a condition that no sensor feeds is refused before the node enrols', async () => {
  const text = `sensors: [{ driver: file, path: x, feeds: { boyler: value } }]
outputs: [{ rule: high, pin: 27, onlyIf: { channel: boiler, above: 50 } }]`;
  const { log, ports } = board();
  await expect(
    runAgent({ config: loadNodeConfig(save('unfed.yaml', text), {}), log, ports }),
  ).rejects.toThrow(/unfed.yaml:2: no sensor feeds "boiler".*, or use boyler/);
});

/** Each sensor gives its value once, as a device that seldom reports. */
async function sensesOn(units, more = {}) {
  const pi = board();
  const custom = [
    ['heat', '°C', 10],
    ['power', 'W', 500],
  ].map(([channel, unit, value]) => {
    const news = [{ value }];
    return {
      sensor: { quantities: { value: unit }, maxAge: 600_000, read: () => news.pop() },
      feeds: { [channel]: 'value' },
    };
  });
  const senses = new Senses(pi.options([], '', { custom, ...more }));
  onTestFinished(() => senses.stop());
  async function adopt(units) {
    const roster = { channels: Object.entries(units).map(([name, unit]) => ({ name, unit })) };
    await senses.adopt(roster);
    return () => senses.onInForce(roster);
  }
  const values = () => senses.survey().map(({ value }) => value);
  return { senses, logged: pi.logged, adopt, values, bringFirst: await adopt(units) };
}

test('values outlast a new unit, and enter no round until the roster with that unit is in force', async () => {
  const { adopt, values, bringFirst } = await sensesOn({ heat: '°C', power: 'W' });
  const bring = await adopt({ heat: '°C', power: 'kW' });
  bringFirst();
  expect(values()).toEqual([10, null]);
  bring();
  expect(values()).toEqual([10, 0.5]);
});

test.for([
  ['goes', { heat: '°C' }, /no channel of this network/],
  ['takes a unit of another kind', { heat: '°C', power: 'lx' }, /does not convert/],
])('a channel that %s costs its own reading alone, until it is back', async ([, units, words]) => {
  const { adopt, values, logged } = await sensesOn({ heat: '°C', power: 'W' });
  (await adopt(units))();
  expect(values()).toEqual([10, null]);
  expect(logged).toEqual([expect.stringMatching(words)]);
  (await adopt({ heat: '°C', power: 'W' }))();
  expect(values()).toEqual([10, 500]);
});

test("a watched channel that leaves the network becomes local, in its sensor's unit, with a warning", async () => {
  const outputs = [{ onlyIf: { channel: 'power', above: 1 } }];
  const { senses, adopt, logged } = await sensesOn({ heat: '°C', power: 'kW' }, { outputs });
  await adopt({ heat: '°C' });
  expect([senses.sample().power, senses.survey()[1].isLocal]).toEqual([500, true]);
  expect(logged).toEqual([expect.stringMatching(/now in W, and was in kW: check the numbers under onlyIf/)]);
});
