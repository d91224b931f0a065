// `mqtt` sensors over real sockets, on a household's own broker.
import { connectAsync } from 'mqtt';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { fingerprintOf } from '../../../broker/fingerprint.js';
import { makeCertificate } from '../../../broker/server/certificate.js';
import { startInputs } from '../../../sensors/inputs.js';
import { realPorts } from '../../../services/agent/home/ports.js';
import { loadNodeConfig } from '../../../services/lib/settings/node-config.js';
import { skipMosquitto, startMosquitto } from '../../broker/mosquitto.js';
import { recordedLog } from '../../broker/rig.js';
import { eventually } from '../../network.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();
const [tls, other] = [await makeCertificate(), await makeCertificate()];
const [pin, otherPin] = [tls, other].map(({ cert }) => fingerprintOf(cert));
save('home.pem', tls.cert);

const inverter = {
  driver: 'mqtt',
  topic: 'sun',
  availability: 'will',
  whenOffline: 0,
  feeds: { x: 'value' },
};
const load = (keys) => loadNodeConfig(save('node.yaml', stringify(keys)), {}).value;
const forSensor = (keys) => ({ sensors: [{ ...inverter, ...keys }] });
const forHome = (home) => ({ home, sensors: [inverter] });

describe.skipIf(skipMosquitto)('a self-signed Mosquitto', () => {
  async function start(place, trust) {
    const broker = await startMosquitto({ tls });
    onTestFinished(() => broker.stop());
    const device = await connectAsync(broker.url, { rejectUnauthorized: false, reconnectPeriod: 0 });
    onTestFinished(() => device.endAsync(true));
    const send = (topic, text) => device.publishAsync(topic, text, { qos: 1, retain: true });
    await send('will', '1');
    await send('sun', '1500');
    const { log, lines } = recordedLog();
    const config = load(place({ url: broker.url, ...trust }));
    const inputs = await startInputs({ ...config, log, ports: realPorts(log), sharedBrokers: [] });
    onTestFinished(() => inputs.stop());
    const reads = (value) => eventually(() => expect(inputs.sample().x).toBe(value));
    return { broker, send, reads, lines };
  }

  test.for([
    ['home.fingerprint', forHome],
    ["the sensor's `fingerprint`", forSensor],
  ])('is trusted by %s, and by no other', async ([name, place]) => {
    await (await start(place, { fingerprint: pin })).reads(1500);
    const { lines, reads } = await start(place, { fingerprint: otherPin });
    await eventually(() => expect(lines.join()).toContain(name));
    await reads(undefined);
  });

  test('gives whenOffline until the link goes, and no old value for a huge message', async () => {
    const { broker, send, reads } = await start(forSensor, { fingerprint: pin });
    await reads(1500);
    await send('sun', '1'.repeat(2 ** 21));
    await reads(undefined);
    await send('will', '0');
    await reads(0);
    await broker.stop();
    await reads(undefined);
  });
});

test.for([forHome, forSensor])('%# takes wss:// and ws://, and reads `ca` from beside the file', (place) => {
  const { home, sensors } = load(place({ url: 'wss://localhost/mqtt', ca: 'home.pem' }));
  expect((home ?? sensors[0]).ca).toBe(tls.cert);
  expect(load(place({ url: 'ws://localhost:9001' })).sensors).toHaveLength(1);
});

test.for([
  [forHome({ url: 'mqtt://localhost', fingerprint: pin }), /home\.fingerprint: this needs TLS/],
  [forSensor({ url: 'ws://localhost', ca: 'home.pem' }), /:\d+: sensors\[0\]\.ca: this needs TLS/],
  [forSensor({ url: 'mqtts://localhost', ca: 'absent.pem' }), /sensors\[0\]\.ca: .*absent\.pem/],
  [forSensor({ url: 'mqtts://localhost', ca: 'node.yaml' }), /sensors\[0\]\.ca: .*PEM/],
  [
    forSensor({ url: 'mqtts://localhost', fingerprint: 'AB:CD' }),
    /sensors\[0\]\.fingerprint: .*43 characters/,
  ],
  [{ ...forSensor({ fingerprint: pin }), home: { url: 'mqtts://localhost' } }, /go with a `url`/],
])('mistake %# is refused', ([keys, words]) => {
  expect(() => load(keys)).toThrow(words);
});
