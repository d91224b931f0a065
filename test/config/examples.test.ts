// Each example as a real network, with the real drivers on a board in memory.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { virtualScd4x, virtualSht3x } from '../../sensors/virtual/sensirion.js';
import { loadNetwork } from '../../services/settings/network-file.js';
import { loadNodeConfig } from '../../services/settings/node-config.js';
import { eventually, startNetwork } from '../network.js';
import { board, WINTER } from '../sensors/board.js';

const EXAMPLES = 'config/examples';
const NODES = ['a', 'b', 'c'];

/**
 * Three members run the example's node.yaml. The network takes the test network's address, short period
 * and quick suite, and no output waits between switches.
 */
async function run(example, wire, shorterWaits = {}) {
  const read = (name) => parse(readFileSync(`${EXAMPLES}/${example}/${name}.yaml`, 'utf8'));
  const { period, broker, ...settings } = read('network');
  const node = read('node');
  const network = await startNetwork([], settings);
  const pis = [];
  const sensors = node.sensors.map((sensor) => ({ ...sensor, interval: '100ms', ...shorterWaits }));
  const outputs = node.outputs.map(({ minInterval, ...output }) => output);
  async function join(name, pi, changes = {}) {
    pis.push(pi);
    await network.enrol(name, { ...node, sensors, outputs, ...changes, ports: pi.ports });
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
  let temperatures = [1, 5, 9];
  const probe = (index) => virtualSht3x(() => ({ ...WINTER, temperature: temperatures[index] }));
  const { expectAll } = await run('frost-alarm', (pi, index) => pi.bus.plug(0x44, probe(index)));
  await expectAll('frost', false, 27, 1);
  // The mean is 2.1 °C, and 1.8 °C once calibrated.
  temperatures = [-1, 2.3, 5];
  await expectAll('frost', true, 27, 0);
  temperatures = [0, 4, 5];
  await expectAll('frost', false, 27, 1);
});

test("every house sheds its load while one house's meter races", async () => {
  const meters = [];
  const { expectAll } = await run('load-shedding', (pi) => meters.push(pi), { window: '1s' });
  await expectAll('shed-load', false, 27, 0);
  // Ten pulses a second are 36 kW. A quarter of that would do, so the timer may lag.
  const racing = setInterval(() => {
    for (const level of [0, 1]) meters[0].pull(17, level);
  }, 100);
  onTestFinished(() => clearInterval(racing));
  await expectAll('shed-load', true, 27, 1);
  clearInterval(racing);
  await expectAll('shed-load', false, 27, 0);
});

test('the fans start when the mean CO₂ is high, also at a member with no sensor', async () => {
  let levels = [450, 600, 1200];
  const chip = (index) => virtualScd4x(() => ({ ...WINTER, co2: levels[index] }));
  const { join, expectAll } = await run('shared-co2', (pi, index) => pi.bus.plug(0x62, chip(index)));
  await join('fan', board(), { sensors: [] });
  await expectAll('ventilate', false, 22, 0);
  levels = [450, 1500, 1200];
  await expectAll('ventilate', true, 22, 1);
});
