import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, startNetwork } from '../../network.js';

const NODES = ['a', 'b', 'c'];
const READING = 12.3456;

const manual = readFileSync('docs/guides/monitoring.md', 'utf8');
const namesIn = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, name]) => name).sort();
const seriesIn = (text: string) =>
  Object.fromEntries(
    [...text.matchAll(/^(odin_.*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
  );

test("a real network serves the manual's metrics, and its health follows the broker", async () => {
  const health = { port: 0 };
  const network = await startNetwork([], { health });
  network.levels.a = READING;
  for (const name of NODES) await network.enrol(name, { health });
  const [broker, setup, agent] = network.logged
    .map((line) => JSON.parse(line))
    .filter(({ msg }) => msg === 'serving /healthz and /metrics')
    .map(({ port }) => `http://127.0.0.1:${port}`);
  const scrape = () =>
    Promise.all([broker, setup, agent].map(async (url) => (await fetch(`${url}/metrics`)).text())).then(
      (texts) => texts.join('\n'),
    );
  const statuses = (...urls: string[]) =>
    Promise.all(urls.map(async (url) => (await fetch(`${url}/healthz`)).status));

  await network.round(NODES, { decision: true, contributors: 3 });
  expect(await statuses(broker, setup, agent)).toEqual([200, 200, 200]);
  const text = await scrape();
  expect(namesIn(text, /^# TYPE (\S+)/gm)).toEqual(namesIn(manual, /^\| `(odin_\w+)`/gm));
  expect(text).not.toContain(String(READING));
  const series = seriesIn(text);
  expect(series).toMatchObject({ odin_setup_members: 3, 'odin_setup_requests_total{outcome="enrolled"}': 3 });
  for (const name of [
    'odin_rounds_total',
    'odin_exchanges_total',
    'odin_decisions_total{decision="ON"}',
    'odin_decision_seconds_count',
    'odin_broker_events_total{event="message"}',
    'odin_broker_clients',
  ]) {
    expect(series[name], name).toBeGreaterThan(0);
  }

  network.levels.a = Number.NaN;
  await eventually(async () => expect(await scrape()).toContain('odin_sensor_faults_total{sensor="custom"}'));

  await network.stop('BROKER');
  await eventually(async () => expect(await statuses(setup, agent)).toEqual([503, 503]));
  await network.start('BROKER');
  await eventually(async () => expect(await statuses(setup, agent)).toEqual([200, 200]));
});
