import { X509Certificate } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SERVICE_USERNAME } from '../../../broker/access.js';
import { fingerprintOf } from '../../../broker/fingerprint.js';
import { makeCertificate } from '../../../broker/server/certificate.js';
import { LIMITS } from '../../../broker/server/limits.js';
import { Refusal } from '../../../input/refusal.js';
import { ACCOUNTS, account, broker, client, host, passwordOf, rawSocket, topics, until } from '../rig.js';

const certificate = await makeCertificate();
const willOn = (topic: string) => ({ topic, payload: Buffer.from('offline'), retain: true, qos: 1 as const });
const without = (name: string) => ACCOUNTS.filter(({ username }) => username !== name);

describe('logging in', () => {
  it('refuses a wrong password, an unknown name and no name, and logs no secret', async () => {
    const { url, lines, counts, server } = await broker();
    const tries = [{ username: 'ann', password: passwordOf('bob') }, { username: 'ann' }, {}];
    for (const login of [...tries, { username: passwordOf('ann'), password: 'ann' }]) {
      await expect(client(url, undefined, login)).rejects.toMatchObject({ code: 5 });
    }
    expect(counts).toEqual({ 'refused-login': 4 });
    expect(server.clients).toBe(0);
    expect(lines).toEqual([
      expect.stringMatching(/^ann at .* refused/),
      expect.stringMatching(/^a client at/),
    ]);
    expect(lines.join()).not.toContain('secret');
  });

  it('holds the plain listener to its roles, and opens TLS to all', async () => {
    const plain = { host, port: 0, roles: ['viewer' as const] };
    const { url, server, lines } = await broker({ plain, tls: { host, port: 0, ...certificate } });
    await expect(client(url, 'ann')).rejects.toMatchObject({ code: 5 });
    expect(lines).toEqual([expect.stringContaining('use the one with TLS')]);
    await client(url, 'hass');
    await client(`mqtts://${host}:${server.ports.tls}`, 'ann', { rejectUnauthorized: false });
    expect(server.clients).toBe(2);
  });

  it('gives a nameless client the anonymous role, but not one with a wrong password', async () => {
    const { url, counts } = await broker({
      plain: { host, port: 0, roles: ['member'], anonymous: 'viewer' },
    });
    const guest = await client(url, undefined, { clientId: 'same' });
    await client(url, undefined, { clientId: 'same' });
    await guest.mqtt.subscribeAsync('#');
    await guest.send(topics.decision('frost', 'ann'), 'forged');
    await (await client(url, 'ann')).send(topics.decision('frost', 'ann'), 'ON');
    await guest.sync();
    expect(guest.texts()).toEqual(['ON']);
    await expect(client(url, 'ann', { password: 'wrong' })).rejects.toMatchObject({ code: 5 });
    expect(counts['denied-publish']).toBe(1);
  });

  it('tells accounts with one username apart by password', async () => {
    const { url, counts } = await broker({ accounts: [...ACCOUNTS, account('ann', 'invitee', 'token')] });
    await (await client(url, 'ann', { password: 'token' })).send(topics.status('ann'), 'online');
    expect(counts).toEqual({ connection: 1, 'denied-publish': 1 });
    await (await client(url, 'ann')).send(topics.status('ann'), 'online');
    expect(counts.message).toBe(1);
  });

  it('refuses an unknown version of MQTT, and logs the cure', async () => {
    const { port, lines } = await broker();
    const { socket } = await rawSocket(port);
    socket.write(Buffer.from([0x10, 12, 0, 4, ...Buffer.from('MQTT'), 6, 2, 0, 0, 0, 0]));
    await until(() => lines.length > 0 && socket.destroyed);
    expect(lines).toEqual([expect.stringContaining('set it to MQTT 3.1.1 or 5')]);
  });

  it('lets a client id be taken over from its own account only, which sets off the will', async () => {
    const { url } = await broker({ accounts: [...ACCOUNTS, account('ann', 'invitee', 'token')] });
    const hass = await client(url, 'hass');
    await hass.mqtt.subscribeAsync('#');
    const first = await client(url, 'ann', { clientId: 'id', will: willOn(topics.status('ann')) });
    await client(url, 'bob', { clientId: 'id' });
    await client(url, 'ann', { clientId: 'id', password: 'token' });
    await first.send(topics.status('ann'), 'still here');
    const second = await client(url, 'ann', { clientId: 'id' });
    await second.send(topics.status('ann'), 'online');
    await until(() => !first.mqtt.connected && hass.got.length === 3);
    expect(hass.texts()).toEqual(['still here', 'offline', 'online']);
  });

  it('keeps no session for a client that asks for one', async () => {
    const { url } = await broker();
    const lasting = { clientId: 'id', clean: false };
    const first = await client(url, 'hass', lasting);
    await first.mqtt.subscribeAsync('#', { qos: 1 });
    await first.mqtt.endAsync();
    const ann = await client(url, 'ann');
    await ann.send(topics.status('ann'), 'while away');
    const second = await client(url, 'hass', lasting);
    await ann.send(topics.status('ann'), 'after');
    await second.sync();
    expect(second.got).toEqual([]);
  });
});

describe('wills and revocation', () => {
  async function watched(willTopic: string) {
    const running = await broker();
    const hass = await client(running.url, 'hass');
    await hass.mqtt.subscribeAsync('#');
    return { ...running, hass, ann: await client(running.url, 'ann', { will: willOn(willTopic) }) };
  }

  it('drops a will on a topic that its client may not write', async () => {
    const { ann, hass, server, counts } = await watched(topics.status('bob'));
    ann.mqtt.stream.destroy();
    await until(() => server.clients === 1);
    await hass.sync();
    expect(hass.got).toEqual([]);
    expect(counts['denied-publish']).toBe(1);
  });

  it('disconnects a revoked member at once, without its will, and locks it out', async () => {
    const { ann, hass, server, url } = await watched(topics.status('ann'));
    server.setAccounts(without('ann'));
    expect(server.clients).toBe(1);
    await until(() => !ann.mqtt.connected);
    await hass.mqtt.subscribeAsync(topics.status('+'));
    await hass.sync();
    expect(hass.got).toEqual([]);
    await expect(client(url, 'ann')).rejects.toMatchObject({ code: 5 });
  });

  it.each([
    ['password', account('ann', 'member', 'another')],
    ['role', account('ann', 'viewer')],
  ])('disconnects a client whose %s changes', async (_what, changed) => {
    const { server } = await watched(topics.status('ann'));
    server.setAccounts(structuredClone(ACCOUNTS));
    expect(server.clients).toBe(2);
    server.setAccounts([...without('ann'), changed]);
    expect(server.clients).toBe(1);
  });

  it("lets a used token's client stay just long enough for its reply", async () => {
    const { server, url } = await broker();
    const [invitee, setup] = await Promise.all(['new', SERVICE_USERNAME].map((name) => client(url, name)));
    await invitee.mqtt.subscribeAsync(topics.reply('new'));
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    server.setAccounts([...without('new'), { ...account('new', 'invitee'), isUsed: true }]);
    await setup.send(topics.reply('new'), 'welcome');
    await invitee.sync();
    expect(invitee.texts()).toEqual(['welcome']);
    vi.advanceTimersByTime(LIMITS.usedTokenMs);
    expect(server.clients).toBe(1);
  });

  it('keeps its accounts when the new ones are not valid', async () => {
    const { server, url } = await watched(topics.status('ann'));
    expect(() => server.setAccounts([account('+', 'member')])).toThrow(Refusal);
    await client(url, 'bob');
    expect(server.clients).toBe(3);
  });

  it("sends no live client's will when the clock steps and aedes sweeps", async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const { url } = await broker();
    const ann = await client(url, 'ann', { will: willOn(topics.status('ann')), keepalive: 0 });
    await ann.mqtt.subscribeAsync('#');
    vi.setSystemTime(Date.now() + 86_400_000);
    await vi.advanceTimersByTimeAsync(600_000);
    await ann.sync();
    await ann.send(topics.status('ann'), 'online');
    await ann.sync();
    expect(ann.texts()).toEqual(['online']);
  });
});

describe('starting', () => {
  it('refuses a taken first port', async () => {
    const { port } = await broker();
    const error = await broker({ tls: { host, port, ...certificate } }).catch((error) => error);
    expect(error).toBeInstanceOf(Refusal);
    expect(error).toMatchObject({ message: expect.stringContaining('taken'), cause: { code: 'EADDRINUSE' } });
  });

  it("refuses no listener, a damaged key, and another certificate's key", async () => {
    await expect(broker({ plain: undefined })).rejects.toThrow(/no listener/);
    for (const key of ['', 'junk', (await makeCertificate()).key]) {
      await expect(broker({ tls: { host, port: 0, ...certificate, key } })).rejects.toThrow(/restore both/);
    }
  });

  it('makes a self-signed P-256 certificate that holds on any clock', () => {
    const parsed = new X509Certificate(certificate.cert);
    expect(parsed.verify(parsed.publicKey)).toBe(true);
    expect(parsed.publicKey.asymmetricKeyDetails).toEqual({ namedCurve: 'prime256v1' });
    expect(Date.parse(parsed.validFrom)).toBeLessThan(0);
    expect(parsed.validTo).toContain('9999');
    const digest = Buffer.from(parsed.fingerprint256.replaceAll(':', ''), 'hex');
    expect(fingerprintOf(certificate.cert)).toBe(digest.toString('base64url'));
    expect(() => fingerprintOf('junk')).toThrow(Refusal);
  });
});
