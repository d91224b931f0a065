// Each example as a real network, with the real drivers on a board in memory.

import { readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { settingsOf } from '../../config/network.js';
import { p256 } from '../../protocol/crypto/p256.js';
import { virtualScd4x, virtualSht3x } from '../../sensors/virtual/sensirion.js';
import { loadNetwork } from '../../services/lib/settings/network-file.js';
import { loadNodeConfig } from '../../services/lib/settings/node-config.js';
import { Simulation, simulatedMemberships } from '../../services/simulator/network.js';
import { eventually, startNetwork } from '../network.js';
import { outsideData } from '../outside-data.js';
import { board, WINTER } from '../sensors/board.js';
import { accept, listing } from '../services/lib/consent/rig.js';

const EXAMPLES = 'config/examples';
const NODES = ['a', 'b', 'c', 'd'];

/**
 * Four members run the example's node.yaml. The network takes the test network's address, short period
 * and quick suite, no channel is averaged, and no output waits.
 */
async function run(example, wire, shorterWaits = {}) {
  const read = (name) => parse(readFileSync(`${EXAMPLES}/${example}/${name}.yaml`, 'utf8'));
  const { period, broker, ...settings } = read('network');
  const node = read('node');
  for (const channel of Object.values(settings.channels)) channel.average = undefined;
  const network = await startNetwork([], settings);
  const [names, pis] = [[], []];
  const sensors = node.sensors.map((sensor) => ({ ...sensor, interval: '100ms', ...shorterWaits }));
  const outputs = node.outputs.map(({ minInterval, holdFor, onDelay, offDelay, ...output }) => output);
  async function join(name, pi, changes = {}) {
    pis.push(pi);
    await network.enrol(name, { ...node, sensors, outputs, ...changes, ports: pi.ports });
    names.push(name);
    if (names.length >= NODES.length)
      for (const each of names) await accept(network, each, listing(...names));
  }
  for (const [index, name] of NODES.entries()) {
    const pi = board();
    wire(pi, index);
    await join(name, pi);
  }

  async function expectAll(rule, decision, pin, level) {
    await network.round(NODES, { rule, decision, contributors: NODES.length });
    await eventually(() => expect(pis.map((pi) => pi.pin(pin).driven.at(-1))).toEqual(pis.map(() => level)));
  }
  return { join, expectAll };
}

test.for(readdirSync(EXAMPLES))('%s is valid as it stands', (example) => {
  expect(loadNetwork(`${EXAMPLES}/${example}/network.yaml`, {}).broker.publicUrl).toHaveLength(1);
  expect(loadNodeConfig(`${EXAMPLES}/${example}/node.yaml`, {}).value.outputs).toHaveLength(1);
});

test("the frost alarm sounds below the node's own threshold, and ends when the mean rises", async () => {
  let temperatures = [1, 5, 9, 5];
  const probe = (index) => virtualSht3x(() => ({ ...WINTER, temperature: temperatures[index] }));
  const { expectAll } = await run('frost-alarm', (pi, index) => pi.bus.plug(0x44, probe(index)));
  await expectAll('frost', false, 27, 1);
  // The mean is 2.1 °C, and 1.8 °C once calibrated.
  temperatures = [-1, 2.3, 5, 2.1];
  await expectAll('frost', true, 27, 0);
  temperatures = [0, 4, 5, 3];
  await expectAll('frost', false, 27, 1);
});

test("every house sheds its load while one house's meter races", async () => {
  const meters = [];
  const { expectAll } = await run('load-shedding', (pi) => meters.push(pi), { window: '1s' });
  await expectAll('shed-load', false, 27, 0);
  // Ten pulses a second are 36 kW. A third of that would do, so the timer may lag.
  const racing = setInterval(() => {
    for (const level of [0, 1]) meters[0].pull(17, level);
  }, 100);
  onTestFinished(() => clearInterval(racing));
  await expectAll('shed-load', true, 27, 1);
  clearInterval(racing);
  await expectAll('shed-load', false, 27, 0);
});

test("load shedding follows real households' total, and is unknown while a meter is silent", (context) => {
  const text = readFileSync(outsideData(context, 'sgsc-household-kwh.csv'), 'utf8');
  const [[, ...houses], ...table] = text
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  // From kWh in half an hour. One evening has a long peak, and on a later one a meter falls silent.
  const rows = [...table.slice(129, 139), ...table.slice(273, 281)].map(([, ...cells]) =>
    cells.map((cell) => (cell ? Math.round(cell * 2000) : undefined)),
  );
  const settings = { ...settingsOf(loadNetwork(`${EXAMPLES}/load-shedding/network.yaml`, {})), version: 1 };
  const read = (house, round) => ({ power: rows[round - 1]?.[houses.indexOf(house)] });
  const simulation = new Simulation({ seed: 1, suite: p256, read });
  for (const membership of simulatedMemberships(settings, houses, 'auto', p256, 1))
    simulation.start(membership);
  simulation.agenda.runUntil((rows.length + 1) * settings.period);

  let wasOn = false;
  const cases = new Set();
  for (const [index, watts] of rows.entries()) {
    const total = watts.reduce((sum, each) => sum + (each ?? 0), 0);
    const silent = houses.filter((_, house) => watts[house] === undefined);
    const decision = silent.length > 0 ? null : total > (wasOn ? 8000 : 10_000);
    const reason = decision === null ? expect.stringContaining(`; no reading: ${silent};`) : undefined;
    const records = simulation.records.filter(({ round }) => round === index + 1);
    expect(records.map((record) => [record.decision, record.reason])).toEqual(
      houses.map(() => [decision, reason]),
    );
    wasOn = decision ?? wasOn;
    cases.add(`${decision} ${total > 10_000 ? 'above' : 'within'} the limit`);
  }
  expect([...cases].sort()).toEqual([
    'false within the limit',
    'null above the limit',
    'null within the limit',
    'true above the limit',
    'true within the limit',
  ]);
});

test('the fans start when the mean CO₂ is high, also at a member with no sensor', async () => {
  let levels = [450, 600, 1200, 700];
  const chip = (index) => virtualScd4x(() => ({ ...WINTER, co2: levels[index] }));
  const { join, expectAll } = await run('shared-co2', (pi, index) => pi.bus.plug(0x62, chip(index)));
  await join('fan', board(), { sensors: [] });
  await expectAll('ventilate', false, 22, 0);
  levels = [450, 1500, 1200, 1000];
  await expectAll('ventilate', true, 22, 1);
});
