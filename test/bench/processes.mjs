// Whole programs: demos on every core, and an agent in a process of its own.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, timePairings } from './timing.mjs';

export const CLI = 'dist/services/cli/main.js';
const SUITES = ['afgh', 'p256'];

export async function inFolder(action) {
  const folder = mkdtempSync(join(tmpdir(), 'odin-bench-'));
  try {
    return await action(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** `action` adds to `stops` whatever must be ended after it. */
export async function withStops(action) {
  const stops = [];
  try {
    return await action(stops);
  } finally {
    await Promise.all(stops.map((stop) => stop()));
  }
}

/** The first half of the rounds is the warm-up. */
async function demo(suite, nodes, folder) {
  const count = nodes <= 10 ? 40 : nodes <= 32 ? 16 : nodes <= 100 ? 6 : 2;
  const flags = ['--json', '--port', '0', '--suite', suite, '--nodes', `${nodes}`, '--rounds', `${count}`];
  timePairings(50);
  const started = performance.now();
  const child = spawn(process.execPath, [CLI, 'demo', ...flags], { env: { ...process.env, TMPDIR: folder } });
  const closed = once(child, 'close');
  let complaints = '';
  child.stderr.on('data', (text) => {
    complaints += text;
  });
  const records = [];
  let firstAt;
  let keyStore;
  for await (const line of createInterface(child.stdout)) {
    firstAt ??= performance.now();
    keyStore ??= statSync(join(folder, readdirSync(folder)[0], 'pi-1/keys.json')).size;
    records.push(JSON.parse(line));
  }
  const isWhole = ({ decision, contributors, error }) =>
    decision !== null && contributors === nodes && error <= 0.04;
  const warm = records.filter(({ round }) => round > count / 2);
  if ((await closed)[0] !== 0 || !warm.every(isWhole))
    throw new Error(`a demo of ${nodes} failed: ${complaints}`);
  timePairings(50);
  const slowest = (round) =>
    Math.max(...records.filter((record) => record.round === round).map(({ ms }) => ms));
  const of = `${nodes}/${suite}`;
  return [
    {
      name: `round-${of}`,
      value: median([...new Set(warm.map(({ round }) => round))].map(slowest)),
      unit: 'ms',
    },
    {
      name: `exchanges-${of}`,
      value: warm.reduce((sum, { exchanges }) => sum + exchanges, 0) / warm.length,
      unit: 'a node',
    },
    { name: `set-up-${of}`, value: (firstAt - started - slowest(1)) / 1000, unit: 's' },
    { name: `key-store-${of}`, value: keyStore / 1000, unit: 'kB' },
  ];
}

export async function* rounds({ nodes = [5, 10, 32, 100], suites = SUITES }) {
  for (const suite of suites)
    for (const size of nodes) yield* await inFolder((folder) => demo(suite, size, folder));
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Nanoseconds on a core, of all the process's threads. */
export const cpuOf = ({ pid }) =>
  readdirSync(`/proc/${pid}/task`).reduce(
    (sum, task) => sum + Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'), 10),
    0,
  );

export const residentOf = ({ pid }) =>
  Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;

const PERIOD = 10_000;

/** One of five agents on TLS, each with a virtual BME280, restarted from its key store. */
async function agent(kind, folder) {
  const [network, node] = [join(folder, 'network.yaml'), join(folder, 'node.yaml')];
  const port = await freePort();
  const settings = {
    name: 'bench',
    period: `${PERIOD}ms`,
    ...(kind === 'committee' ? { protocol: kind } : { suite: kind }),
    channels: { temperature: { unit: '°C', min: 0, max: 40 } },
    rules: { warm: { channel: 'temperature', above: 20 } },
    broker: { url: `mqtts://127.0.0.1:${port}` },
    listen: { host: '127.0.0.1', port, viewerPort: 'off' },
  };
  writeFileSync(network, JSON.stringify(settings));
  writeFileSync(node, 'sensors: [{ driver: virtual, chip: bme280, feeds: { temperature: temperature } }]');
  const children = [];
  function start(...args) {
    const child = spawn(process.execPath, [CLI, ...args], {
      env: { ...process.env, ODIN_LOG_LEVEL: 'debug' },
    });
    children.push({ child, closed: once(child, 'close') });
    const lines = createInterface(child.stderr);
    async function logs(pattern) {
      while (!pattern.test((await once(lines, 'line', { signal: AbortSignal.timeout(6 * PERIOD) }))[0]));
    }
    return Object.assign(child, { logs });
  }
  const startAgent = (name, ...more) => start('agent', '-c', node, '--data', join(folder, name), ...more);
  const tokenOf = (name) =>
    execFileSync(process.execPath, [CLI, 'invite', '-c', network, name], { stdio: 'pipe' }).toString().trim();
  try {
    const tokens = [...'abcde'].map((name) => [name, tokenOf(name)]);
    for (const service of ['broker', 'setup']) start(service, '-c', network);
    const [first, ...others] = tokens.map(([name, token]) => startAgent(name, '--join', token));
    const decides = /"decision":(true|false),"contributors":5/;
    await first.logs(decides);
    first.kill();
    await once(first, 'close');

    const started = performance.now();
    const watched = startAgent('a');
    await watched.logs(/a roster is in force/);
    const startUp = performance.now() - started;
    const [resident, idle] = [[], []];
    for (let round = 0; round < 7; round++) {
      // Until the last has decided, the watched one is still a partner and a helper.
      await Promise.all([watched, ...others].map(({ logs }) => logs(decides)));
      resident.push(residentOf(watched));
      const [cpu, time] = [cpuOf(watched), performance.now()];
      await sleep(0.75 * PERIOD);
      idle.push((cpuOf(watched) - cpu) / 1e4 / (performance.now() - time));
    }
    return [
      { name: `agent-start-up/${kind}`, value: startUp / 1000, unit: 's' },
      { name: `agent-resident/${kind}`, value: Math.max(...resident) / 1e6, unit: 'MB' },
      { name: `agent-between-rounds/${kind}`, value: median(idle), unit: '% of a core' },
    ];
  } finally {
    for (const { child } of children) child.kill();
    await Promise.all(children.map(({ closed }) => closed));
  }
}

export async function* agents({ suites = SUITES }) {
  for (const kind of [...suites, 'committee']) yield* await inFolder((folder) => agent(kind, folder));
}
