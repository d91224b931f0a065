import { chmodSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runBroker } from '../../../services/broker/service.js';
import { startSetup } from '../../../services/index.js';
import { readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import { loadNetwork } from '../../../services/lib/settings/network-file.js';
import { launch, odin } from '../../cli.js';
import { scratchFolder } from '../../network.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();

const NETWORK = `name: elm
suite: p256
data: hub
listen: { host: 127.0.0.1, port: 0, viewerPort: off }
channels:
  temperature: { unit: °F, min: -40, max: 180 }
  power: { unit: W, min: 0, max: 20000 }
rules:
  frost: { channel: temperature, below: 33 }
`;
const network = save('network.yaml', NETWORK);
const folder = dirname(network);
const room = '{ driver: virtual, chip: bme280, feeds: { temperature: temperature } }';

async function check(...args) {
  const { code, stdout, stderr } = await odin(['check', '--json', ...args.slice(0, -1)], args.at(-1));
  expect(stderr).toBe('');
  const verdicts = stdout
    .replaceAll(`${folder}/`, '')
    .trim()
    .split('\n')
    // On some systems the folder for temporary files is in memory.
    .filter((line) => !line.includes('at a reboot'))
    .map((line) => JSON.parse(line));
  const having = (status) => verdicts.filter((each) => each.status === status).map(({ message }) => message);
  return { code, ok: having('ok'), warnings: having('warning'), problems: having('problem') };
}

const lines = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

test('a network.yaml is checked alone', async () => {
  expect(await odin(['check', '--network', network])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`ok       ${network} is valid\nok       frost: Is the mean`),
  });
  expect(await check('--network', save('bad.yaml', NETWORK.replace('below', 'belw')), {})).toMatchObject({
    code: 1,
    problems: lines(/^bad.yaml:9: .*did you mean "below"/),
  });
});

test("a network.yaml is also known by its keys, and found in the hub's folder", async () => {
  const hub = scratchFolder();
  mkdirSync(join(hub, 'odin-data'));
  const here = () => launch(['check'], {}, hub).ended;
  expect(await here()).toMatchObject({ code: 1, stdout: expect.stringContaining('no node.yaml or network') });
  writeFileSync(join(hub, 'network.yaml'), NETWORK);
  expect(await Promise.all([here(), odin(['check', '-c', network]), odin(['check', network])])).toMatchObject(
    [
      { code: 0, stdout: expect.stringMatching(/^ok {7}network.yaml is valid\n/) },
      { code: 0, stdout: expect.stringContaining(`ok       ${network} is valid\n`) },
      { code: 1, stderr: expect.stringContaining('with -c') },
    ],
  );
});

test('an empty node.yaml passes, with a warning that it lists no sensors', async () => {
  const { code, warnings } = await check('-c', save('empty.yaml', ''), {});
  expect([code, warnings[0]]).toEqual([0, expect.stringContaining('lists no sensors')]);
});

test('a misspelt option gets its line and the nearest key', async () => {
  const file = save(
    'typo.yaml',
    'sensors:\n  - driver: bme280\n    adress: 0x77\n    feeds: { a: pressure }\n',
  );
  expect(await check('-c', file, {})).toMatchObject({
    code: 1,
    problems: lines(/^typo.yaml:3: .*did you mean "address"/),
  });
});

test('a node that has not joined passes, and says what was left unchecked', async () => {
  expect(await check('-c', save('new.yaml', `sensors: [${room}]`), {})).toMatchObject({
    code: 0,
    warnings: lines(/has not joined/, /no roster yet/),
  });
  expect(existsSync(join(folder, 'odin-data'))).toBe(false);
});

test('every misfit with a network is listed with its line, and no threshold is shown', async () => {
  const file = save(
    'misfit.yaml',
    `data: network.yaml/keys
sensors:
  - { driver: virtual, chip: bme280, feeds: { power: pressure } }
  - { driver: contact, pin: 4, feeds: { window: open } }
  - { driver: file, path: absent, unit: K, feeds: { temperature: value } }
outputs:
  - { rule: frots, pin: 4 }
thresholds: { frost: 777.25 }
`,
  );
  const result = await check('-c', file, '--network', network, {});
  expect(result).toMatchObject({
    code: 1,
    problems: lines(
      /^misfit.yaml:1: network.yaml is a file/,
      /^misfit.yaml:7: .*no rule "frots": use frost/,
      /^misfit.yaml:8: .*must lie in the range/,
      /^misfit.yaml:3: .*hPa, which does not convert to the W/,
      /^misfit.yaml:4: .*"window", which is no channel/,
      /^misfit.yaml:5: .*does not exist/,
      /^misfit.yaml:7: a sensor uses pin 4 too/,
    ),
  });
  expect(JSON.stringify(result)).not.toContain('777.25');
});

test('a token, then the keys and roster that it led to, are tried on the real broker', async () => {
  const broker = await runBroker(loadNetwork(network, {}), pino({ enabled: false }));
  const url = `mqtts://127.0.0.1:${broker.ports.tls}`;
  const env = { ODIN_BROKER_URL: url };
  const setup = await startSetup({ config: network, env });
  const stopHub = vi.fn(() => setup.stop().then(broker.stop));
  onTestFinished(() => stopHub.mock.calls.length > 0 || stopHub());
  const file = save('member.yaml', `data: member\nsensors: [${room}]`);
  const data = join(folder, 'member');
  env.ODIN_JOIN = (await odin(['invite', '-c', network, 'house-1'], env)).stdout.trim();

  // The broker takes a moment to hear of an invitation.
  const withToken = async () => expect(await check('-c', file, env)).toMatchObject({ code: 0, problems: [] });
  await vi.waitFor(withToken, 60_000);
  expect(existsSync(data)).toBe(false);

  const agent = launch(['agent', '-c', file], env);
  onTestFinished(() => agent.kill());
  await vi.waitFor(() => expect(readKeyStore(data)?.roster?.members).toHaveLength(1), 60_000);
  await agent.kill();
  const [member, read] = await Promise.all([
    check('-c', file, env),
    odin(['sensors', 'read', '-c', file, '--once'], env),
  ]);
  expect(member).toMatchObject({ code: 0, warnings: lines(/^format 1 has no groups/) });
  expect(member.ok.slice(-3)).toEqual(
    lines(/fit the rules of elm/, /virtual answers/, /takes this node's login/),
  );
  expect(read.stdout).toMatch(/^temperature: [67]\d[.\d]* °F\n$/);

  await stopHub();
  chmodSync(join(data, 'keys.json'), 0o644);
  const topic = `{ driver: mqtt, url: "${url}", topic: plug, unit: W, feeds: { power: value } }`;
  expect(await check('-c', save('member.yaml', `data: member\nsensors: [${topic}]`), env)).toMatchObject({
    code: 1,
    warnings: lines(/chmod 600/, /^format 1 has no groups/, /^member.yaml:2: .*shared broker/),
    problems: lines(/^member.yaml:2: the broker at/, /^ODIN_BROKER_URL: the broker at/),
  });
});

test('a sensor with no unit is told what the agent will do with it, with a roster or without', async () => {
  save('degrees', '20');
  const file = save('bare.yaml', 'sensors: [{ driver: file, path: degrees, feeds: { temperature: value } }]');
  const [alone, fitted] = await Promise.all([
    check('-c', file, {}),
    check('-c', file, '--network', network, {}),
  ]);
  expect(alone.warnings.at(-1)).toMatch(
    /^bare.yaml:1: .*no unit: if channel "temperature" has one, the agent will stop/,
  );
  expect(fitted).toMatchObject({ code: 1, problems: lines(/the agent will not start.*`unit: °F`/) });
});

test('combine must name a channel of the network, and onlyIf one that a sensor feeds', async () => {
  const text =
    'combine: { powr: sum }\noutputs: [{ rule: frost, pin: 4, onlyIf: { channel: boiler, above: 50 } }]';
  const { problems } = await check('-c', save('stray.yaml', text), '--network', network, {});
  expect([problems[0], problems.at(-1)]).toEqual(
    lines(/:1: .*no channel "powr": use temperature or power/, /:2: no sensor feeds "boiler"/),
  );
});
