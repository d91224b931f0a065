// Starts the parties of one comparison, ours or MPyC's. Both kinds are processes that speak in lines of JSON:
//
//   in    its job, with its reading for each round         out   "ready"
//   in    a round's number                                 out   [{ bits, contributors, ms, bytes }], one for each member
//
// An agent also gives its `messages`, its `cpu` time and `isChair`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { widthOf } from '../../dist/protocol/roster/members.js';
import { createLog } from '../../dist/services/cli/lifetime.js';
import { loadNetwork } from '../../dist/services/lib/settings/network-file.js';
import { Hub } from '../../dist/services/setup/hub.js';
import { invite } from '../../dist/services/setup/operator.js';
import { runSetup } from '../../dist/services/setup/service.js';
import { CLI, freePort } from './processes.mjs';

/** Readings are whole numbers up to this, like 0 to 40 °C in hundredths. */
export const STEPS = 4000;

/** Rounds start when the last has ended, so this is only a deadline. */
const PERIOD = '120s';
const HOUR = 3_600_000;

/** `stops` gathers whatever must be ended afterwards. */
function start(stops, command, ...args) {
  const env = { ...process.env, ODIN_LOG_LEVEL: 'error' };
  const child = spawn(command, args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close').catch(() => {});
  stops.push(() => child.kill('SIGKILL') && closed);
  child.stdin.on('error', () => {});
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    pid: child.pid,
    tell: (what) => child.stdin.write(`${JSON.stringify(what)}\n`),
    async hear() {
      const { done, value } = await lines.next();
      if (done) throw new Error(`${command} ${args[0]} has ended, or would not start`);
      return JSON.parse(value);
    },
  };
}

/** Agents that enrol with a set-up service, and meet at `odin broker` over TLS. If `isShared`, in a process for each core. */
export async function startAgents({ readings, collusion, thresholds, isShared }, folder, stops) {
  const port = await freePort();
  const file = join(folder, 'network.yaml');
  const settings = {
    name: 'bench',
    period: PERIOD,
    protocol: 'committee',
    collusion,
    channels: { level: { min: 0, max: STEPS, resolution: 1 } },
    rules: Object.fromEntries(thresholds.map((above, i) => [`r${i}`, { channel: 'level', above }])),
    broker: { url: `mqtts://127.0.0.1:${port}` },
    listen: { host: '127.0.0.1', port, viewerPort: 'off' },
  };
  mkdirSync(folder);
  writeFileSync(file, JSON.stringify(settings));
  const network = loadNetwork(file, {});
  const hub = new Hub(network.data, network.name);
  const members = [];
  for (const [i, own] of readings.entries())
    members.push({ name: `n${i}`, token: await invite(network, hub, `n${i}`, HOUR), readings: own });
  start(stops, process.execPath, CLI, 'broker', '-c', file);
  const setup = await runSetup(network, createLog('error'), members.length);
  try {
    const length = isShared ? Math.min(availableParallelism(), members.length) : members.length;
    const parties = Array.from({ length }, (_, index) => {
      const party = start(stops, process.execPath, 'test/bench/party.mjs');
      party.tell({
        folder,
        isInline: isShared,
        rules: thresholds.length,
        members: members.filter((_, i) => i % length === index),
      });
      return party;
    });
    await Promise.all(parties.map(({ hear }) => hear()));
    return parties;
  } finally {
    await setup.stop();
  }
}

/** Parties that connect straight to each other, on loopback and without TLS. `reach` may put a line before each port. */
export async function startMpyc(
  { readings, collusion, thresholds, reach = (port) => port },
  python,
  flags,
  stops,
) {
  const parties = readings.map(() => start(stops, python, 'test/bench/party.py'));
  const ports = await Promise.all(parties.map(({ hear }) => hear().then(reach)));
  const job = {
    ports,
    collusion,
    flags,
    width: widthOf(ports.length, STEPS),
    bound: ports.length * thresholds[0],
  };
  for (const [index, party] of parties.entries()) party.tell({ ...job, index, readings: readings[index] });
  await Promise.all(parties.map(({ hear }) => hear()));
  return parties;
}
