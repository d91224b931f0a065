// Starts a network from what a release stored, on other ports.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { runAgent } from '../../../../services/agent/agent.js';
import { startBroker, startSetup } from '../../../../services/index.js';
import { loadNodeConfig } from '../../../../services/lib/settings/node-config.js';
import { Hub } from '../../../../services/setup/hub.js';
import { statusText } from '../../../../services/setup/status.js';
import { freePort } from '../../../broker/outside-broker.js';
import { follow, scratchFolder } from '../../../network.js';

export const textOf = (file) => readFileSync(join('test/fixtures', file), 'utf8').trim();

export function copyOf(fixture) {
  const folder = scratchFolder();
  cpSync(join('test/fixtures', fixture), folder, { recursive: true });
  return folder;
}

/** Every member reads a level of -2 and a flow of 10. */
export async function startStored(fixture, names) {
  const folder = copyOf(fixture);
  const [port, viewerPort] = [String(await freePort()), String(await freePort())];
  const ODIN_BROKER_URL = `mqtts://127.0.0.1:${port}`;
  const env = { ODIN_BROKER_URL, ODIN_LISTEN_PORT: port, ODIN_LISTEN_VIEWER_PORT: viewerPort };
  const hub = { config: join(folder, 'network.yaml'), env };
  const configOf = (name) => loadNodeConfig(join(folder, `${name}.yaml`), { ODIN_BROKER_URL });
  const keep = ({ stop }) => onTestFinished(() => stop());
  const sensor = {
    quantities: { level: '', flow: '' },
    interval: 100,
    read: () => ({ level: -2, flow: 10 }),
  };
  const custom = [{ sensor, feeds: { level: 'level', flow: 'flow' } }];

  keep(await startBroker(hub));
  keep(await startSetup(hub));
  for (const name of names)
    keep(await runAgent({ config: configOf(name), log: pino({ enabled: false }), custom, isInline: true }));
  const password = textOf(`${fixture}/viewer.password`);
  const { round } = follow({ urls: [`mqtt://127.0.0.1:${viewerPort}`], username: 'viewer', password });
  return { round, configOf, status: () => statusText(new Hub(join(folder, 'odin-data'), 'test')) };
}
