import { expect, test, vi } from 'vitest';
import { networkSettings } from '../network.js';
import { houses, machines } from '../processes.js';
import { slowTest } from '../slow.js';

const CURE = /if the hub's address has changed, .*broker\.url in node\.yaml/;

slowTest('members are told the cure for a hub that has moved, and it needs no new invitation', async () => {
  const { settings, running, save, type, start, wire, enrol, view } = await machines();
  const names = houses(1, 2, 3);
  const { round } = await view();
  start('broker');
  start('setup');
  for (const name of names) await enrol(name, 5);
  await round(names, { decision: false, contributors: 3 });

  await running.get('broker').kill();
  await vi.waitFor(() => expect(running.get('house-1').printed.stderr).toMatch(CURE), 30_000);
  expect((await type('house-1', 'odin check').ended).stdout).toMatch(CURE);
  expect(running.get('setup').printed.stderr).not.toMatch(CURE);
  await Promise.all([...running.values()].map(({ kill }) => kill()));

  const { listen, broker } = await networkSettings();
  save('hub', 'network.yaml', { ...settings, listen: { ...settings.listen, port: listen.port } });
  start('broker');
  for (const name of names) {
    wire(name, -5, { broker: { url: broker.url } });
    start(name);
  }
  await round(names, { decision: true, contributors: 3 });
});

// Only Linux answers on all of 127.0.0.0/8.
test.runIf(process.platform === 'linux')(
  'the service finds a broker that listens on one address',
  async () => {
    const { listen } = await networkSettings();
    const host = '127.0.0.2';
    const broker = { publicUrl: `mqtts://${host}:${listen.port}` };
    const { start, enrol } = await machines({ listen: { ...listen, host }, broker });
    start('broker');
    start('setup');
    const { printed } = await enrol('house-1', 5);
    await vi.waitFor(() => expect(printed.stderr).toContain('"enrolled"'), 30_000);
  },
);
