// What one account can make the broker, and the others, do. The clock stands still, so a count is exact.
import { Duplex } from 'node:stream';
import { generate } from 'mqtt-packet';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { SERVICE_USERNAME } from '../../../broker/access.js';
import { LIMITS } from '../../../broker/server/limits.js';
import { Outbox } from '../../../broker/server/outbox.js';
import { HOME_ASSISTANT_STATUS } from '../../../broker/topics.js';
import { heldBytes } from '../../memory.js';
import { ACCOUNTS, account, broker, topics, until } from '../rig.js';
import { packetClient } from './packet-client.js';

let now = 0;
beforeEach(() => {
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  return () => clock.mockRestore();
});

const v311 = { protocolVersion: 4 };
const plain = (topic, payload = 'x') => generate({ cmd: 'publish', topic, payload });
const times = (count, bytes) => Buffer.concat(Array(count).fill(bytes));
const numbered = (count, nameOf) => Array.from({ length: count }, (_, at) => nameOf(`n${at}`));
const subscribing = (filters) => ({
  cmd: 'subscribe',
  messageId: 1,
  subscriptions: filters.map((topic) => ({ topic, qos: 0 })),
});
const slowed = (lines) => until(() => lines.find((line) => line.includes('is slowed down')));

describe('towards an audience', () => {
  const large = 'x'.repeat(300_000);
  it.each([
    ['ann', topics.pair('bob', 'ann'), 'x', 8000, 'to bob'],
    ['ann', topics.pair('bob', 'ann'), large, 13, 'to bob'],
    ['ann', topics.detail('frost', 'ann'), large, 13, 'to the viewers'],
    ['ann', topics.status('ann'), 'x', 80, 'on its status and terms'],
    ['ann', topics.terms('ann'), 'x', 80, 'on its status and terms'],
    ['ann', topics.keys('bob', 'ann'), 'x', 80, 'on the keys of bob'],
    ['new', topics.enrol('new'), 'x', 80, 'about enrolment'],
    [SERVICE_USERNAME, topics.roster, 'x', 80, 'on the roster'],
  ])('slows %s on %s, and loses nothing (%#)', async (name, topic, payload, burst, cause) => {
    const { port, counts, lines } = await broker();
    const sender = await packetClient(port, name, v311);
    sender.send(times(burst + 3, plain(topic, payload)));
    expect(await slowed(lines)).toContain(`it sends too much ${cause}`);
    // The one that goes past the rate is the last.
    expect(counts.message).toBe(burst + 1);
    now += 10_000;
    await sender.sync();
    expect(counts.message).toBe(burst + 3);
  });

  it("holds all of an account's connections, new ones too, and nobody else's", async () => {
    const { port, counts, lines } = await broker();
    const status = topics.status('ann');
    const first = await packetClient(port, 'ann', v311);
    first.send(times(100, plain(status)));
    await slowed(lines);
    (await packetClient(port, 'ann', { ...v311, clientId: 'second' })).send(plain(status));
    (await packetClient(port, 'ann', v311)).send(plain(status));
    const bob = await packetClient(port, 'bob');
    for (const _ of [1, 2, 3]) await bob.publish(topics.status('bob'), 'online');
    expect(counts.message).toBe(81 + 3);
  });

  it('gives made-up names one rate between them', async () => {
    const { port, lines } = await broker();
    const ann = await packetClient(port, 'ann', v311);
    ann.send(...numbered(100, (name) => plain(topics.keys(name, 'ann'))));
    expect(await slowed(lines)).toContain('unknown names');
  });

  it('lets the chair of 1,024 members send a round of 32 rules at once', async () => {
    const names = numbered(1024, (name) => name);
    const accounts = [...ACCOUNTS, ...names.map((name) => account(name, 'member'))];
    const { port, counts, lines } = await broker({ accounts });
    const ann = await packetClient(port, 'ann', v311);
    const toEach = (whom, count, size) =>
      whom.map((name) => times(count, plain(topics.pair(name, 'ann'), 'x'.repeat(size))));
    ann.send(...toEach(names, 4, 1000), ...toEach(names.slice(0, 31), 32, 4000));
    for (const rule of names.slice(0, 32)) ann.send(plain(topics.detail(rule, 'ann'), 'x'.repeat(30_000)));
    await ann.sync();
    expect(counts.message).toBe(4096 + 992 + 32);
    expect(lines).toEqual([]);
  });

  it.each([
    ['ann', topics.status('ann')],
    ['ann', topics.terms('ann')],
    ['hass', HOME_ASSISTANT_STATUS],
  ])('lets %s send no more than 1 KiB to every member, on %s', async (name, topic) => {
    const { port, counts } = await broker();
    const { publish } = await packetClient(port, name);
    expect((await publish(topic, 'x'.repeat(1025))).reasonCode).toBe(0x97);
    await publish(topic, 'x'.repeat(1024));
    expect(counts.message).toBe(1);
  });
});

it.each([
  [{ stepsPerSecond: 1000 }, 4],
  [{ stepsPerSecond: 1000 }, 5],
  [{ bytesPerSecond: 25_000 }, 4],
])('slows a client past %o on version %i, and loses nothing', async (limits, protocolVersion) => {
  const { port, counts, lines } = await broker({ limits });
  const ann = await packetClient(port, 'ann', { protocolVersion });
  ann.send(...Array(1200).fill({ cmd: 'publish', topic: topics.pair('bob', 'ann'), payload: 'x' }));
  expect(await slowed(lines)).toContain('it asks too much of the broker');
  expect(counts.message).toBeLessThanOrEqual(1001);
  now += 1000;
  await ann.sync();
  expect(counts).toMatchObject({ message: 1200, 'rate-limited': 1 });
});

it.each([4, 5])(
  'gives a flood on version %i a quarter of the time of a slow machine',
  async (protocolVersion) => {
    let messages = 0;
    function takeTenMs(event) {
      if (event !== 'message') return;
      messages++;
      now += 10;
    }
    const { port, lines } = await broker({ count: takeTenMs });
    const ann = await packetClient(port, 'ann', { protocolVersion });
    ann.send(...Array(1000).fill({ cmd: 'publish', topic: topics.pair('bob', 'ann'), payload: 'x' }));
    expect(await slowed(lines)).toContain("too much of the broker's time");
    const before = messages;
    expect(before).toBeLessThan(140);
    now += 3000;
    await until(() => messages >= before + 99);
    await (await packetClient(port, 'bob')).sync();
    expect(messages - before).toBeLessThan(103);
  },
);

it("drops a loop of Home Assistant's births, says so, and passes another viewer's", async () => {
  const { port, lines } = await broker({ accounts: [...ACCOUNTS, account('panel', 'viewer')] });
  const [ann, hass, panel] = await Promise.all(
    ['ann', 'hass', 'panel'].map((name) => packetClient(port, name, v311)),
  );
  await ann.subscribe(HOME_ASSISTANT_STATUS);
  hass.send(times(200, plain(HOME_ASSISTANT_STATUS, 'loop')));
  await hass.sync();
  await panel.publish(HOME_ASSISTANT_STATUS, 'other');
  now += 5000;
  await hass.publish(HOME_ASSISTANT_STATUS, 'later');
  await ann.sync();
  expect(ann.texts()).toEqual([...Array(6).fill('loop'), 'other', 'later']);
  expect(lines).toEqual([expect.stringMatching(/^hass .* homeassistant\/status too often.* loops/)]);
});

it('turns away an account that logs in without end, and so sets off its will', async () => {
  const { port, lines } = await broker({ limits: { rarePerSecond: 1 } });
  const codes = [];
  for (let count = 0; count < 9; count++) codes.push((await packetClient(port, 'ann')).connack.reasonCode);
  expect(codes).toEqual([...Array(8).fill(0), 0x97]);
  expect(lines).toEqual([expect.stringContaining('logs in too often')]);
});

it.each([4, 5])('serves others between the turns of a flood on version %i', async (protocolVersion) => {
  const { port } = await broker();
  const login = { protocolVersion };
  const [ann, bob, hass] = await Promise.all(
    ['ann', 'bob', 'hass'].map((name) => packetClient(port, name, login)),
  );
  await hass.subscribe('#', { qos: 0 });
  const decision = (name) =>
    generate({ cmd: 'publish', topic: topics.decision('r', name), payload: name }, login);
  ann.send(times(2000, decision('ann')));
  bob.send(decision('bob'));
  await until(() => hass.all('publish').length === 2001);
  expect(hass.texts().indexOf('bob')).toBeLessThan(500);
});

describe('subscriptions', () => {
  const retained = numbered(500, (rule) => ({
    topic: topics.decision(rule, 'ann'),
    payload: 'x'.repeat(100),
  }));

  it.each([
    ['filters', subscribing(numbered(1000, (name) => name)), 'asks too much'],
    [
      'filters to leave',
      { cmd: 'unsubscribe', messageId: 1, unsubscriptions: numbered(1000, String) },
      'asks too much',
    ],
    ['a search that finds nothing', subscribing([topics.decision('+', 'nobody')]), 'asks too much'],
  ])('charges for %s', async (_what, packet, cause) => {
    const { port, lines } = await broker({ retained });
    const hass = await packetClient(port, 'hass', v311);
    hass.send(times(50, generate(packet)));
    expect(await slowed(lines)).toContain(cause);
  });

  it('charges for the retained messages that they bring', async () => {
    const { port, lines } = await broker({
      retained: [{ topic: topics.roster, payload: 'x'.repeat(200_000) }],
    });
    const ann = await packetClient(port, 'ann', v311);
    ann.socket.removeAllListeners('data');
    const asking = setInterval(() => ann.send(subscribing(['#'])), 1);
    onTestFinished(() => clearInterval(asking));
    expect(await slowed(lines)).toContain('too many retained messages');
  });

  it('charges a publisher for each reader', async () => {
    const { port, lines, counts } = await broker({ limits: { stepsPerSecond: 100 } });
    for (const clientId of 'abcdefghi')
      await (await packetClient(port, 'bob', { clientId })).subscribe(topics.status('+'));
    (await packetClient(port, 'ann', v311)).send(times(50, plain(topics.status('ann'))));
    await slowed(lines);
    expect(counts.message).toBeLessThan(12);
  });

  it('counts them for the whole account, and frees them with a connection', async () => {
    const { port, server } = await broker({ limits: { subscriptionsPerViewer: 1 } });
    const [one, other] = [
      await packetClient(port, 'hass'),
      await packetClient(port, 'hass', { clientId: 'b' }),
    ];
    await one.subscribe('#');
    expect((await other.subscribe('#')).granted).toEqual([0x97]);
    one.socket.destroy();
    await until(() => server.clients === 1);
    expect((await other.subscribe('#')).granted).toEqual([1]);
  });

  it('refuses a filter that is deeper than any topic', async () => {
    const setup = await packetClient((await broker()).port, SERVICE_USERNAME);
    expect((await setup.subscribe(`odin/elm/setup${'/a'.repeat(14)}`)).granted).toEqual([0x8f]);
  });

  it.each([4, 5])(
    "logs nothing for Home Assistant's on version %i, but a mistaken network's",
    async (protocolVersion) => {
      const { port, lines, counts } = await broker({ retained });
      const hass = await packetClient(port, 'hass', { protocolVersion });
      const discovery = ['binary_sensor', 'light', 'device'].flatMap((kind) => [
        `homeassistant/${kind}/+/config`,
        `homeassistant/${kind}/+/+/config`,
      ]);
      hass.send(subscribing([...discovery, 'tasmota/discovery/#', 'esphome/discover/#', 'dsmr/#']));
      hass.send(subscribing(retained.map(({ topic }) => topic)));
      await until(() => hass.all('publish').length === 500);
      expect([lines, counts]).toEqual([[], { connection: 1 }]);
      await hass.subscribe('odin/oak/#');
      expect(lines).toEqual([expect.stringContaining('may read nothing there')]);
    },
  );
});

describe('clients that stop reading', () => {
  function frozen(limits, account) {
    const line = new Duplex({ read() {}, write() {} });
    const outbox = new Outbox(
      line,
      limits,
      () => {},
      () => outbox.close(),
    );
    outbox.join(account);
    return { line, outbox };
  }

  it('hold no more memory than the limit, even in answers of two bytes', () => {
    const limits = { ...LIMITS, backlogBytes: 8_000_000 };
    const { line, outbox } = frozen(limits, new Set());
    const before = heldBytes();
    let count = 0;
    for (; !line.destroyed && count < 100_000; count++) {
      outbox.reply(Buffer.of(0xd0, 0));
      outbox.onceSent(() => {});
    }
    expect(heldBytes() - before).toBeLessThan(1.5 * limits.backlogBytes);
    expect([line.destroyed, count > 10_000]).toEqual([true, true]);
  });

  it('share one limit in an account, and the slowest goes', () => {
    const shared = new Set();
    const clients = [1, 2, 3].map(() => frozen({ ...LIMITS, backlogBytes: 10_000 }, shared));
    for (const [at, size] of [6000, 4000, 100].entries()) clients[at].outbox.reply(Buffer.alloc(size));
    clients[1].outbox.reply(Buffer.alloc(1));
    expect(clients.map(({ line }) => line.destroyed)).toEqual([true, false, false]);
  });
});
