import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connect, probe } from '../../../../broker/client/connection.js';
import { topicsOf } from '../../../../broker/topics.js';
import { boxOf } from '../../../../protocol/crypto/seal.js';
import { signed, verifyingKeyOf } from '../../../../protocol/crypto/signed.js';
import { loadSuite } from '../../../../protocol/crypto/suites.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { cardOf, newSecrets, readKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { KeySync } from '../../../../services/lib/enrolment/key-sync.js';
import { readReply, sealCard, signReply } from '../../../../services/lib/enrolment/messages.js';
import { decodeToken, encodeToken, secretsOf } from '../../../../services/lib/enrolment/token.js';
import { bytesOf } from '../../../../services/lib/storage/stored.js';
import { pinOf, revoke, rotate } from '../../../../services/setup/operator.js';
import { register } from '../../../../services/setup/requests.js';
import { eventually, startNetwork } from '../../../network.js';

const three = ['a', 'b', 'c'];
const topics = topicsOf('test');
const log = pino({ enabled: false });
const storeOf = ({ folder }, name) => readKeyStore(join(folder, name));

/** A client with the service's login, or with a member's. */
async function loggedIn(network, username, password) {
  const target = { urls: [network.settings.broker.url], fingerprint: await pinOf(...network.operator()) };
  const connection = connect({
    target: { ...target, username, password },
    clientId: 'test',
    subscriptions: {},
    log,
  });
  onTestFinished(() => connection.close());
  await eventually(() => expect(connection.isUp).toBe(true));
  return connection;
}

test('a wrong, replaced, revoked, used or expired token is refused, and leaves no key store', async () => {
  const network = await startNetwork([]);
  const good = await network.token('a');
  const altered = (changes) => encodeToken({ ...decodeToken(good), ...changes });
  const elsewhere = { ...decodeToken(good).service, fingerprint: randomBytes(32).toString('base64url') };
  const [replaced, revoked] = [await network.token('b'), await network.token('c')];
  await network.token('b');
  revoke(...network.operator(), 'c');
  await network.start('a', { join: good });

  const unknown = /the broker does not know this token.*run "odin invite [a-c]" for a new one/;
  const cases = {
    wrong: [altered({ secret: randomBytes(16) }), unknown],
    renamed: [altered({ name: 'b' }), unknown],
    replaced: [replaced, unknown],
    revoked: [revoked, unknown],
    pinned: [altered({ service: elsewhere }), /certificate/],
    cut: [good.slice(0, -3), /cut short or mistyped/],
    expired: [await network.token('d', -1), /the token has expired/],
  };
  const refused = async ([folder, [token, message]]) => {
    await expect(network.start(folder, { join: token })).rejects.toThrow(message);
    expect(storeOf(network, folder)).toBeUndefined();
  };
  await Promise.all(Object.entries(cases).map(refused));
  await refused(['used', [good, /this token: it is used/]]);
  expect([...network.operator()[1].people().members.keys()]).toEqual(['a']);
});

test('a used token no longer logs in, and a new one for the same member does', async () => {
  const network = await startNetwork([]);
  const logIn = (text) => {
    const token = decodeToken(text);
    return probe({ ...token.service, username: 'a', password: secretsOf(token).password });
  };
  const token = await network.token('a');
  await logIn(token);
  await network.start('a', { join: token });
  await expect(logIn(token)).rejects.toThrow(/refused the login/);
  expect(network.logged.join()).toContain('is refused: its token has been used already');
  await logIn(await network.token('a'));
});

test.each([
  ['at once', 0],
  ['long after the token has expired', 400 * 86_400_000],
])('an enrolment that is cut off after the service took it can be retried %s', async (_, delay) => {
  const network = await startNetwork(['a', 'b']);
  const token = await network.token('c');
  await network.start('c', { join: token });
  await network.stop('c');
  const { secrets } = storeOf(network, 'c');
  renameSync(join(network.folder, 'c/keys.json'), join(network.folder, 'c/enrolling.json'));
  const { invitations } = network.operator()[1];
  invitations.set('c', { ...invitations.get('c'), expires: Date.now() - delay });

  await network.start('c', { join: token });
  await network.round(three, { decision: true, contributors: 3 });
  expect(storeOf(network, 'c').secrets).toEqual(secrets);
  expect(existsSync(join(network.folder, 'c/enrolling.json'))).toBe(false);
});

test("a token for another name leaves a node's keys alone", async () => {
  const network = await startNetwork(['a']);
  await network.stop('a');
  const before = readFileSync(join(network.folder, 'a/keys.json'));
  await expect(network.start('a', { join: await network.token('b') })).rejects.toThrow(/holds the keys of a/);
  expect(readFileSync(join(network.folder, 'a/keys.json'))).toEqual(before);
});

test('a forged, foreign or older roster is refused, and decisions go on', async () => {
  const network = await startNetwork(three);
  await network.round(three, { decision: true, contributors: 3 });
  await network.stop('SETUP');
  const { service } = network.operator()[1];
  const { roster } = storeOf(network, 'a');
  const flipped = {
    ...roster,
    rules: [{ ...roster.rules[0], direction: 'below' }],
    version: roster.version + 1,
  };
  const seed = bytesOf(service.signingSeed);
  const connection = await loggedIn(network, 'odin.setup', service.password);
  for (const [text, message] of [
    [signed('roster', flipped, randomBytes(32)), /ignored a roster: .*not signed by/],
    [signed('roster', { ...flipped, network: 'other' }, seed), /it is for another network/],
    [signed('roster', { ...flipped, version: roster.version - 1 }, seed), /is older than/],
  ]) {
    connection.publish(topics.roster, text, { qos: 1 });
    await eventually(() => expect(network.logged.filter((line) => message.test(line))).toHaveLength(3));
  }
  await network.round(three);
  await network.round(three, { decision: true, contributors: 3 });
  expect(storeOf(network, 'a').roster).toEqual(roster);
});

test('a hub that has lost its roster can still revoke', async () => {
  const network = await startNetwork([...three, 'd']);
  await network.round(three, { decision: true, members: 4 });
  await network.stop('SETUP');
  const { version } = storeOf(network, 'a').roster;
  await eventually(() => expect(Date.now() / 1000).toBeGreaterThan(version + 1));
  rmSync(join(network.folder, 'odin-data/roster.json'));
  revoke(...network.operator(), 'd');
  await network.start('SETUP');
  await network.round(three, { decision: true, members: 3 });
});

test('keys are renewed only when the operator has asked', async () => {
  const network = await startNetwork(['a']);
  const store = storeOf(network, 'a');
  const route = { purpose: 'renewal', network: 'test', from: 'a', to: 'odin.setup' };
  const key = boxOf(bytesOf(store.secrets.boxSecret)).keyFor(store.enrolment.service.boxKey, route);
  const card = await cardOf(store, newSecrets(), localKeyMaker);
  const before = network.operator()[1].enrolments.get('a');
  (await loggedIn(network, 'a', store.password)).publish(topics.enrol('a'), sealCard(key, card), { qos: 1 });
  await eventually(() => expect(network.logged.join()).toContain('refused a request'));
  expect(network.operator()[1].enrolments.get('a')).toEqual(before);
});

test('a renewal may come twice, but the keys that it replaced can bring no others', async () => {
  const network = await startNetwork(['a']);
  await network.stop('SETUP');
  await network.stop('a');
  const [config, hub] = network.operator();
  const suites = { afgh: await loadSuite('afgh'), p256: await loadSuite('p256') };
  const registry = { hub, config, suites, box: boxOf(bytesOf(hub.service.boxSecret)), names: ['a'] };
  const store = storeOf(network, 'a');
  const route = { purpose: 'renewal', network: 'test', from: 'a', to: 'odin.setup' };
  const key = boxOf(bytesOf(store.secrets.boxSecret)).keyFor(store.enrolment.service.boxKey, route);
  const offer = (card) => register(registry, 'a', sealCard(key, card));
  const [card, other] = await Promise.all([1, 2].map(() => cardOf(store, newSecrets(), localKeyMaker)));
  rotate(config, hub, 'a');
  expect([offer(card), offer(card)]).toEqual(['renewed', 'repeated']);
  rotate(config, hub, 'a');
  expect(() => offer(other)).toThrow(/not the latest token/);
});

test("a reply counts only for its own request, under its own node's name", () => {
  const [seed, request] = [randomBytes(32), randomBytes(64)];
  const reply = Buffer.from(signReply({ node: 'a', request }, 'no', seed));
  const read = (asked) => readReply(reply, { node: 'a', request, ...asked }, verifyingKeyOf(seed))?.refusal;
  expect([read({}), read({ node: 'b' }), read({ request: randomBytes(64) })]).toEqual([
    'no',
    undefined,
    undefined,
  ]);
});

/** A relay member's keySync on its own, with a way to sign rosters for it. */
async function loneKeyholder() {
  const network = await startNetwork(three, { mode: 'relay' });
  await network.round(three, { decision: true });
  const store = storeOf(network, 'a');
  const data = join(network.folder, 'copy');
  cpSync(join(network.folder, 'a'), data, { recursive: true, filter: (file) => !file.endsWith('.sock') });
  const seed = bytesOf(network.operator()[1].service.signingSeed);
  for (const name of [...three, 'SETUP', 'BROKER']) await network.stop(name);
  await network.connection.close();
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const published = [];
  const keySync = new KeySync(store, {
    data,
    network: 'test',
    keyMaker: localKeyMaker,
    log,
    publish: (topic) => published.push(topic),
    judge: () => 'whole',
    onChange() {},
  });
  let { version } = store.roster;
  const offer = (changes) =>
    keySync.onSignedRoster(signed('roster', { ...store.roster, version: ++version, ...changes }, seed));
  return { keySync, offer, published, stored: () => readKeyStore(data).roster };
}

test('a stream of parcels does not hold back a roster', async () => {
  const { keySync, offer, stored } = await loneKeyholder();
  offer({ period: 1234 });
  for (let i = 0; i < 20; i++) {
    keySync.onParcel('b', Buffer.alloc(0));
    vi.advanceTimersByTime(10);
  }
  expect(stored().period).toBe(1234);
});

test('a relay member takes no dealer, even after a roster without it', async () => {
  const { offer, stored } = await loneKeyholder();
  for (const changes of [{ members: [] }, { mode: 'dealer' }]) {
    offer(changes);
    vi.advanceTimersByTime(100);
  }
  expect(stored()).toMatchObject({ mode: 'relay', members: [] });
});

test('a card goes out once, though a roster crosses it, and again on a new connection or after a while', async () => {
  const { keySync, offer, published, stored } = await loneKeyholder();
  const members = stored().members.map((member) => ({ ...member, renew: true }));
  const count = (topic) => published.filter((each) => each === topic).length;
  async function cardsAfterRoster() {
    const rows = count(topics.keys('b', 'a'));
    offer({ members });
    await eventually(() => expect(count(topics.keys('b', 'a'))).toBe(rows + 1));
    return count(topics.enrol('a'));
  }
  expect([await cardsAfterRoster(), await cardsAfterRoster()]).toEqual([1, 1]);
  keySync.republish();
  expect(await cardsAfterRoster()).toBe(2);
  vi.advanceTimersByTime(10_000);
  expect(await cardsAfterRoster()).toBe(3);
});
