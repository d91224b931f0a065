// A real network inside the test's process: broker, set-up service and agents, over loopback.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import { stringify } from 'yaml';
import { connect } from '../broker/client/connection.js';
import { parseTopic } from '../broker/topics.js';
import { runAgent } from '../services/agent/agent.js';
import { startBroker, startSetup } from '../services/index.js';
import { loadNetwork } from '../services/lib/settings/network-file.js';
import { loadNodeConfig } from '../services/lib/settings/node-config.js';
import { Hub } from '../services/setup/hub.js';
import { invite, inviteViewer } from '../services/setup/operator.js';
import { freePort } from './broker/outside-broker.js';

/** Waits until the check stops throwing. */
export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 25 });

/** A folder that goes when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'odin-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** The network `test`, with the rule `high`: is `level` above 0? */
export async function networkSettings(changes = {}) {
  const [port, viewerPort] = [await freePort(), await freePort()];
  return {
    name: 'test',
    period: '600ms',
    suite: 'p256',
    channels: { level: { min: -50, max: 50 } },
    rules: { high: { channel: 'level', above: 0 } },
    broker: { url: `mqtts://127.0.0.1:${port}` },
    listen: { host: '127.0.0.1', port, viewerPort },
    ...changes,
  };
}

/** Follows a network until the test ends. `held` has each topic's last payload, unless that was empty. */
export function follow(target, network = 'test') {
  const held = new Map();
  const records = [];
  const connection = connect({
    target,
    clientId: `view-${randomUUID()}`,
    subscriptions: Object.fromEntries(
      [
        ...['decision/+/+', 'detail/+/+', 'status/+', 'setup/roster'].map(
          (rest) => `odin/${network}/${rest}`,
        ),
        'homeassistant/binary_sensor/+/+/config',
      ].map((filter) => [filter, 1]),
    ),
    log: pino({ enabled: false }),
    onDisconnect: () => held.clear(),
    onMessage(topic, payload, isRetained) {
      if (payload.length === 0) return void held.delete(topic);
      held.set(topic, payload.toString());
      if (parseTopic(network, topic)?.kind === 'detail' && !isRetained) records.push(JSON.parse(payload));
    },
  });
  onTestFinished(() => connection.close());

  /** Waits for a round, after those seen so far, in which each of these nodes publishes such a record. */
  async function round(names, expected = {}) {
    const from = records.length;
    const fits = (record) =>
      Object.entries({ rule: 'high', ...expected }).every(([key, value]) => record[key] === value);
    return eventually(() => {
      const rounds = new Map();
      for (const record of records
        .slice(from)
        .filter((record) => names.includes(record.node) && fits(record))) {
        rounds.set(record.round, { ...rounds.get(record.round), [record.node]: record });
      }
      const whole = [...rounds.values()].find((byNode) => Object.keys(byNode).length === names.length);
      if (whole) return names.map((name) => whole[name]);
      throw new Error(
        `no round with ${JSON.stringify(expected)}; the last: ${JSON.stringify(records.slice(-names.length))}`,
      );
    });
  }
  return { held, records, round, connection };
}

/** Every node reads `levels[name]`, which starts at 10. All that is logged goes into `logged`. */
export async function startNetwork(names, changes = {}) {
  const folder = scratchFolder();
  const config = join(folder, 'network.yaml');
  const settings = await networkSettings(changes);
  const edit = (more = {}) => writeFileSync(config, stringify(Object.assign(settings, more)));
  edit();
  const logged = [];
  const log = pino({ level: 'trace', base: null }, { write: (line) => logged.push(line) });
  const operator = () => [loadNetwork(config, {}), new Hub(join(folder, 'odin-data'), settings.name)];
  const levels = {};
  const running = new Map();
  onTestFinished(async () => {
    for (const part of [...running.values()].reverse()) await part.stop();
  });

  async function start(name, node = {}) {
    if (name === 'BROKER' || name === 'SETUP') {
      return void running.set(
        name,
        await (name === 'BROKER' ? startBroker : startSetup)({ config, env: {}, log }),
      );
    }
    const { ports, demo, ...keys } = node;
    const file = join(folder, `${name}.yaml`);
    writeFileSync(file, stringify({ data: name, ...keys }));
    if (!(name in levels)) levels[name] = 10;
    const sensor = {
      quantities: { level: '' },
      interval: 50,
      maxAge: 1000,
      read: () => ({ level: levels[name] }),
    };
    const custom = keys.sensors ? [] : [{ sensor, feeds: { level: 'level' } }];
    const agent = await runAgent({
      config: loadNodeConfig(file, {}),
      log: log.child({ agent: name }),
      custom,
      ports,
      demo,
      isInline: true,
    });
    running.set(name, agent);
    return agent;
  }

  async function stop(name) {
    await running.get(name).stop();
    running.delete(name);
  }

  const token = (name, lifetime = 600_000) => invite(...operator(), name, lifetime);
  const enrol = async (name, node) => start(name, { join: await token(name), ...node });
  const password = inviteViewer(...operator(), 'viewer');
  const viewer = { urls: [`mqtt://127.0.0.1:${settings.listen.viewerPort}`], username: 'viewer', password };
  await start('BROKER');
  await start('SETUP');
  const seen = follow(viewer, settings.name);
  for (const name of names) await enrol(name);
  return {
    ...seen,
    folder,
    config,
    settings,
    viewer,
    levels,
    logged,
    edit,
    operator,
    token,
    enrol,
    start,
    stop,
  };
}
