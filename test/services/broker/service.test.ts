import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { runBroker } from '../../../services/broker/service.js';
import { loadNetwork } from '../../../services/lib/settings/network-file.js';
import { freePort } from '../../broker/outside-broker.js';
import { host, mockServer, recordedLog } from '../../broker/rig.js';
import { networkSettings, scratchFolder } from '../../network.js';

async function brokerOn(changes) {
  const settings = await networkSettings();
  const listen = { ...settings.listen, ...changes };
  const file = join(scratchFolder(), 'network.yaml');
  writeFileSync(file, stringify({ ...settings, listen }));
  const { log, lines } = recordedLog();
  const { ports, stop } = await runBroker(loadNetwork(file, {}), log);
  onTestFinished(stop);
  return { ports, listen, lines };
}

it('opens the WebSocket port only when it is set', async () => {
  expect((await brokerOn({})).ports.webSocket).toBeUndefined();
  const { ports, listen } = await brokerOn({ webSocketPort: await freePort() });
  expect(ports).toEqual({ tls: listen.port, plain: listen.viewerPort, webSocket: listen.webSocketPort });
  expect((await fetch(`http://${host}:${ports.webSocket}`)).status).toBe(426);
});

it("names the setting when the members' port is taken", async () => {
  const { port } = await mockServer(() => {});
  await expect(brokerOn({ port })).rejects.toThrow(/the port is taken.* change listen\.port$/);
});

it.each([
  ['viewerPort', ['tls', 'webSocket']],
  ['webSocketPort', ['tls', 'plain']],
])('names listen.%s when it is taken, and opens the others', async (key, open) => {
  const { port } = await mockServer(() => {});
  const { ports, lines } = await brokerOn({ webSocketPort: await freePort(), [key]: port });
  expect(Object.keys(ports)).toEqual(open);
  expect(lines).toContainEqual(expect.stringMatching(`port ${port}: the port is taken.* listen.${key},`));
});
