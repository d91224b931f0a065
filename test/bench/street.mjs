// A network as it runs in service: `odin hub`, and an `odin agent` in each home, on TLS and a line of its own.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { loadNetwork } from '../../dist/services/lib/settings/network-file.js';
import { Hub } from '../../dist/services/setup/hub.js';
import { invite } from '../../dist/services/setup/operator.js';
import { startLine } from './line.mjs';
import { CLI, freePort } from './processes.mjs';

const HOUR = 3_600_000;

/** For the first round that counts every member. */
const PATIENCE_MS = 300_000;

/** Each agent reads a file. `stops` gathers whatever must be ended afterwards. */
export async function startStreet({ settings, members, delay }, folder, stops) {
  const port = await freePort();
  const file = join(folder, 'network.yaml');
  const broker = { url: `mqtts://127.0.0.1:${port}` };
  const listen = { host: '127.0.0.1', port, viewerPort: 'off' };
  writeFileSync(file, JSON.stringify({ ...settings, broker, listen }));
  const network = loadNetwork(file, {});
  const hub = new Hub(network.data, network.name);
  const events = new EventEmitter();
  const records = [];

  /** A round is over when each member has logged its decision, which it does as it publishes it. */
  function onLog(entry) {
    if (entry.decision === undefined) return;
    records.push(entry);
    const round = records.filter(({ round }) => round === entry.round);
    if (round.length === members) events.emit('round', round);
  }

  function run(level, ...args) {
    const env = { ...process.env, ODIN_LOG_LEVEL: level };
    const child = spawn(process.execPath, [CLI, ...args], { env, stdio: ['ignore', 'ignore', 'pipe'] });
    const closed = once(child, 'close');
    const stop = () => child.kill('SIGKILL') && closed;
    stops.push(stop);
    createInterface(child.stderr).on('line', (line) =>
      line.startsWith('{') ? onLog(JSON.parse(line)) : console.error(line),
    );
    return { pid: child.pid, stop };
  }

  const homes = [];
  for (let index = 0; index < members; index++) {
    const name = `house-${index + 1}`;
    const [config, reading] = ['node.yaml', 'reading'].map((each) => join(folder, name, each));
    const sensor = { driver: 'file', path: reading, unit: 'W', interval: '1s', feeds: { power: 'value' } };
    mkdirSync(join(folder, name));
    writeFileSync(config, JSON.stringify({ sensors: [sensor] }));
    const token = await invite(network, hub, name, HOUR);
    const line = await startLine(port, delay);
    stops.push(line.stop);
    const flags = ['-c', config, '--join', token, '--broker', `mqtts://127.0.0.1:${line.port}`];
    const home = {
      line,
      show: (value) => writeFileSync(reading, `${value}`),
      start: () => Object.assign(home, run('debug', 'agent', ...flags)),
    };
    home.show(0);
    homes.push(home);
  }
  run('error', 'hub', '-c', file);
  for (const home of homes) home.start();

  const nextRound = async () =>
    (await once(events, 'round', { signal: AbortSignal.timeout(PATIENCE_MS) }))[0];
  async function firstFullRound() {
    for (const until = performance.now() + PATIENCE_MS; performance.now() < until; ) {
      const round = await nextRound();
      if (round.every(({ contributors }) => contributors === members)) return round;
    }
    throw new Error(`no round counts all ${members} members: ${JSON.stringify(records.at(-1))}`);
  }
  return { homes, nextRound, firstFullRound };
}
