// What the load-shedding example's settings do to a street.
import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { settingsOf } from '../../config/network.js';
import { p256 } from '../../protocol/crypto/p256.js';
import { Average } from '../../sensors/average.js';
import { outputSchema } from '../../sensors/outputs/outputs.js';
import { Timing } from '../../sensors/outputs/timing.js';
import { loadNetwork } from '../../services/lib/settings/network-file.js';
import { loadNodeConfig } from '../../services/lib/settings/node-config.js';
import { Simulation, simulatedMemberships } from '../../services/simulator/network.js';
import { seeded } from '../../services/simulator/random.js';
import { outsideData } from '../outside-data.js';

const EXAMPLE = 'config/examples/load-shedding';
const settings = { ...settingsOf(loadNetwork(`${EXAMPLE}/network.yaml`, {})), version: 1 };
const [output] = loadNodeConfig(`${EXAMPLE}/node.yaml`, {}).value.outputs;

test.for([
  [-5000, false],
  [0, true],
])('with two houses at 6 kW and one at %d W, shedding is %s', ([third, decision]) => {
  const watts = { a: 6000, b: 6000, c: third, d: 0 };
  const simulation = new Simulation({ seed: 1, suite: p256, read: (house) => ({ power: watts[house] }) });
  for (const membership of simulatedMemberships(settings, Object.keys(watts), 'auto', p256, 1))
    simulation.start(membership);
  simulation.agenda.runUntil(3 * settings.period);
  expect(simulation.records.slice(-4).map((record) => record.decision)).toEqual(Array(4).fill(decision));
});

/** Runs the real means and relay timings, and the rule in the clear. A house that sheds draws half of its load. */
function street(rows, window, timing) {
  const { period, rules } = settings;
  const [{ threshold, hysteresis }] = rules;
  const random = vi.spyOn(Math, 'random').mockImplementation(seeded(1).next);
  const houses = rows[0].map(() => ({ relay: new Timing(timing), mean: window && new Average(window, 'W') }));
  const found = { switches: 0, mostReturning: 0, quartersOver: 0 };
  const perQuarter = (15 * 60_000) / period;
  let [isOn, quarter] = [false, 0];
  for (let round = 0; round < rows.length * 2 * perQuarter; round++) {
    const now = round * period;
    const row = rows[Math.floor(round / (2 * perQuarter))];
    const readings = houses.map(({ relay, mean }, index) => {
      const watts = row[index] && row[index] / (relay.isOn ? 2 : 1);
      quarter += (watts ?? 0) / perQuarter;
      mean?.note(watts, Infinity, now);
      return mean ? mean.mean() : watts;
    });
    const total = readings.reduce((sum, each) => sum + each);
    const decision = readings.includes(null) ? null : total > threshold - (isOn ? hysteresis : 0);
    isOn = decision ?? isOn;
    const switched = houses.filter(({ relay }) => {
      const wasOn = relay.isOn;
      relay.step([decision], now);
      return relay.isOn !== wasOn;
    });
    found.switches += switched.length;
    found.mostReturning = Math.max(found.mostReturning, switched.filter(({ relay }) => !relay.isOn).length);
    if ((round + 1) % perQuarter > 0) continue;
    if (quarter > threshold) found.quartersOver++;
    quarter = 0;
  }
  random.mockRestore();
  return found;
}

test('on real households, with the shed load fed back, the average and the delays save switches', (context) => {
  const lines = readFileSync(outsideData(context, 'sgsc-household-kwh.csv'), 'utf8').trim().split('\n');
  // From kWh in half an hour.
  const rows = lines.slice(1).map((line) =>
    line
      .split(',')
      .slice(1)
      .map((cell) => (cell ? cell * 2000 : null)),
  );
  const plain = outputSchema.parse({ rule: output.rule, pin: output.pin, minInterval: '5m' });
  const before = street(rows, undefined, plain);
  const after = street(rows, settings.channels[0].average, output);
  expect(after.switches).toBeLessThan(before.switches / 2);
  expect(after.mostReturning).toBeLessThan(before.mostReturning / 2);

  const manual = readFileSync('docs/contributing/architecture.md', 'utf8');
  expect(manual).toContain(`${after.switches} switches in place of ${before.switches}`);
  expect(manual).toContain(
    `${after.quartersOver} quarter-hours over the limit in place of ${before.quartersOver}`,
  );
});
