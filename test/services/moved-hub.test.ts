import { test } from 'vitest';
import { networkSettings } from '../network.js';
import { houses, machines } from '../processes.js';

test('members follow a hub that has moved by broker.url alone, with no new invitation', async () => {
  const { settings, running, save, start, wire, enrol, view } = await machines();
  const names = houses(1, 2, 3);
  const { round } = await view();
  start('broker');
  start('setup');
  for (const name of names) await enrol(name, 5);
  await round(names, { decision: false, contributors: 3 });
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
