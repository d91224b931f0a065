import { expect, onTestFinished, test } from 'vitest';
import { skipMosquitto, startMosquitto } from '../broker/mosquitto.js';
import { freePort } from '../broker/outside-broker.js';
import { webCertificate } from '../broker/proxy.js';
import { eventually, follow } from '../network.js';
import { houses, machines } from '../processes.js';
import { firstThenSlow } from '../slow.js';

firstThenSlow(
  'each',
  [
    ['mqtts', 'dealer'],
    ['mqtt', 'relay'],
  ],
  test.skipIf(skipMosquitto),
)('a network runs on Mosquitto over %s in %s mode, under the printed ACL', async (scheme, mode) => {
  const { settings, save, run, start, wire } = await machines({ mode });
  const port = await freePort();
  const url = `${scheme}://127.0.0.1:${port}`;
  const tls = scheme === 'mqtts' ? webCertificate() : undefined;
  const login = (username) => ({ username, password: `of-${username}`, ca: tls?.ca });
  save('hub', 'network.yaml', { ...settings, broker: { url, ...login('odin.setup') } });
  const names = houses(1, 2, 3, 4);
  const tokens = {};
  for (const name of names) tokens[name] = await run('hub', `odin invite ${name}`);
  await run('hub', 'odin invite --viewer panel');
  const acl = await run('hub', 'odin broker --print acl');
  const users = Object.fromEntries(
    ['odin.setup', 'panel', ...names].map((name) => [name, login(name).password]),
  );
  onTestFinished((await startMosquitto({ users, acl, tls, port })).stop);

  start('setup');
  for (const name of names) {
    wire(name, -2, { broker: login(name) });
    start(name, `odin agent --join ${tokens[name]}`);
  }
  const { round, held } = follow({ urls: [url], ...login('panel'), ca: tls?.cert }, settings.name);
  await round(names, { rule: 'frost', decision: true, contributors: 4 });

  expect(await run('hub', 'odin revoke house-4')).toContain('Remove its login from your broker');
  await round(houses(1, 2, 3), { rule: 'frost', decision: true, members: 3 });
  await eventually(() => expect([...held.keys()].filter((topic) => topic.includes('house-4'))).toEqual([]));
});
