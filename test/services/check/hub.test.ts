import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkHub } from '../../../services/check/hub.js';
import { readNetwork } from '../../../services/lib/settings/network-file.js';
import { odin } from '../../cli.js';
import { scratchFolder } from '../../network.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();

const NETWORK = `name: elm
channels: { level: { min: 0, max: 9 } }
rules: { high: { channel: level, above: 5 } }
`;

const LOGIN = 'username: odin.setup, password: secret';

test.for([
  ['publicUrl: "mqtts://192.168.1.10"', ''],
  ['url: "mqtts://broker", publicUrl: "mqtts://[fd00::1]:443"', ''],
  [`url: "mqtt://localhost", publicUrl: "mqtts://hub.example.org", ${LOGIN}`, ''],
  [`url: "mqtts://Mq.example.org", publicUrl: "wss://mq.example.org/mqtt", ${LOGIN}`, ''],
  [
    `url: "mqtts://mq.example.org", publicUrl: "mqtts://192.168.1.10", ${LOGIN}`,
    'problem .*remove publicUrl',
  ],
  ['url: "mqtts://mq.example.org", publicUrl: "mqtts://192.168.1.10"', 'problem .*remove publicUrl'],
  [
    `url: "mqtts://192.168.1.9", publicUrl: "mqtts://hub.example.org", ${LOGIN}`,
    'warning .*unless that is one',
  ],
  ['publicUrl: "wss://hub.example.org"', 'problem .*set listen.webSocketPort'],
  ['publicUrl: "mqtt://hub"', 'problem .*only with TLS'],
  ['publicUrl: "mqtts://[fd00::1]"', 'problem .*IPv4 only'],
])('broker: { %s } gives %j', ([keys, verdict]) => {
  const network = readNetwork(save('network.yaml', `${NETWORK}broker: { ${keys} }`), {});
  const found = [...checkHub(network)].map(({ status, message }) => `${status} ${message}`);
  expect(found).toEqual(verdict ? [expect.stringMatching(verdict)] : []);
});

test('a file on which odin setup refuses to start does not pass', async () => {
  const folder = scratchFolder();
  cpSync('test/fixtures/format-1/relay', folder, { recursive: true });
  const file = join(folder, 'network.yaml');
  expect((await odin(['check', '-c', file])).code).toBe(0);
  writeFileSync(file, readFileSync(file, 'utf8').replace(/^mode: relay\n/m, ''));
  const [setup, check] = await Promise.all([odin(['setup', '-c', file]), odin(['check', '-c', file])]);
  const cure = expect.stringContaining('keep "mode: relay"');
  expect([setup, check]).toMatchObject([
    { code: 1, stderr: cure },
    { code: 1, stdout: cure },
  ]);
});
