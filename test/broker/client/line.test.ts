import dns from 'node:dns';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { probe } from '../../../broker/client/connection.js';
import { fingerprintOf } from '../../../broker/fingerprint.js';
import { makeCertificate } from '../../../broker/server/certificate.js';
import { webCertificate } from '../proxy.js';
import { as, broker, connection, host, mockServer } from '../rig.js';
import { cableTo, grant, mockBroker, publish, SCHEMES } from './carriers.js';

/** The line's clock then moves only by `vi.advanceTimersByTime`. */
function stopClock() {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
}

/** Unlike vitest's own, it leaves that clock alone. */
async function until(check) {
  while (!check()) await new Promise((resolve) => setTimeout(resolve, 5));
}

/** Gives the callback of each lookup of hub.test. */
function holdLookups() {
  const waiting = [];
  const { lookup } = dns;
  const spy = vi.spyOn(dns, 'lookup').mockImplementation((name, options, answer) => {
    if (name === 'hub.test') waiting.push(answer);
    else lookup(name, options, answer);
  });
  onTestFinished(() => spy.mockRestore());
  return waiting;
}

describe('a name lookup', () => {
  it('may take as long as four silent name servers, and is named in the log', async () => {
    const { port } = await broker();
    const lookups = holdLookups();
    stopClock();
    const { seen, lines } = connection(as('ann', `mqtt://hub.test:${port}`));
    await until(() => lookups.length);
    vi.advanceTimersByTime(20_000);
    lookups[0](null, [{ address: host, family: 4 }]);
    await until(() => seen.connects + seen.problems.length);
    expect(seen).toMatchObject({ connects: 1, problems: [] });
    expect(lines).toEqual([expect.stringMatching(/looking up hub.test took 20 s: the first name server/)]);
  });

  it('is named as the cause when it never ends, or fails', async () => {
    const lookups = holdLookups();
    stopClock();
    const { seen } = connection({ urls: ['mqtt://hub.test'] });
    await until(() => lookups.length);
    vi.advanceTimersByTime(32_500);
    await until(() => lookups.length === 2);
    lookups[1](Object.assign(new Error(), { code: 'EAI_AGAIN' }));
    await until(() => seen.problems.length === 2);
    expect(seen.problems).toEqual([
      expect.stringMatching(/no name server gave its address within 30 s.*resolv\.conf/),
      expect.stringMatching(/cannot be looked up.*resolv\.conf/),
    ]);
  });
});

describe.each(SCHEMES)('over %s', (scheme) => {
  it('a few bytes a second keep the line alive, even before the SUBACK, and silence ends it', async () => {
    let pings = 0;
    const mock = await mockBroker(scheme, (packet, stream) => {
      if (packet.cmd === 'pingreq') pings++;
      if (packet.cmd !== 'subscribe') return;
      cable.isSlow = true;
      stream.write(Buffer.concat([publish('k'.repeat(4000), { retain: true }), grant(packet)]));
    });
    const cable = await cableTo(mock);
    stopClock();
    const { seen } = connection(cable.target, { subscriptions: { t: 0 } });
    await until(() => cable.waiting.length);
    // All this is less than one packet, one WebSocket frame and one TLS record.
    for (let second = 0; second < 45; second++) {
      await cable.drip(10);
      vi.advanceTimersByTime(1000);
    }
    expect(seen).toEqual({ connects: 0, problems: [], texts: [] });
    // The broker has a keep-alive too, however much it is sending.
    await until(() => pings >= 4);
    await cable.drip(10_000);
    await until(() => seen.connects);
    expect(seen.texts).toEqual(['k'.repeat(4000)]);

    vi.advanceTimersByTime(13_000);
    expect(seen.problems).toEqual([]);
    vi.advanceTimersByTime(2000);
    expect(seen.problems).toEqual([expect.stringContaining('does not answer')]);
  });

  it('a large message goes out whole, though the broker takes only small WebSocket messages', async () => {
    const got = [];
    const { target } = await mockBroker(scheme, ({ payload }) => got.push(payload?.length));
    const { link, seen } = connection(target);
    await until(() => seen.connects);
    link.publish('t', Buffer.alloc(300_000));
    link.publish('t', 'after');
    await until(() => got.length === 2 || seen.problems.length);
    expect(got).toEqual([300_000, 5]);
  });
});

it('gives up on a broker that takes the login and never answers the subscription', async () => {
  let isAsked = false;
  const { target } = await mockBroker('mqtt', () => {
    isAsked = true;
  });
  stopClock();
  const { seen } = connection(target, { subscriptions: { t: 0 } });
  await until(() => isAsked);
  vi.advanceTimersByTime(7500);
  expect(seen.problems).toEqual([expect.stringContaining('does not answer')]);
});

describe.each(['mqtts', 'wss'])('a certificate at %s://', (scheme) => {
  it('is checked before a byte is sent', async () => {
    const { key, cert } = webCertificate();
    const other = webCertificate().cert;
    const received = [];
    let closed = 0;
    const server = createTlsServer({ key, cert }, (socket) => {
      socket.on('error', () => {}).on('data', (chunk) => received.push(chunk));
    }).on('connection', (socket) => socket.on('close', () => closed++));
    const { port } = await mockServer(() => {}, server);
    const here = as('ann', `${scheme}://${host}:${port}`);
    const lookups = holdLookups();
    const misnamed = probe({ ...as('ann', `${scheme}://hub.test:${port}`), ca: cert });
    await until(() => lookups.length);
    lookups[0](null, [{ address: host, family: 4 }]);
    await expect(misnamed).rejects.toThrow(/host name that the certificate lists/);
    await expect(probe(here)).rejects.toThrow(/not trusted/);
    await expect(probe({ ...here, ca: other })).rejects.toThrow(/not trusted/);
    const pinned = { ...here, ca: cert, fingerprint: fingerprintOf(other), isHome: true };
    await expect(probe(pinned)).rejects.toThrow(/other than the pinned one/);
    await until(() => closed === 4);
    expect(received).toEqual([]);
  });

  it.each([
    [{ isHome: true }, 'home.ca', 'home.fingerprint'],
    [{ givenIn: 'sensor' }, "the sensor's `ca`", "the sensor's `fingerprint`"],
    [{ givenIn: 'flags' }, '--ca', '--fingerprint'],
    [{ givenIn: 'broker' }, 'broker.ca', 'broker.fingerprint'],
  ] as const)('is refused for %o with a cure that works', async (whose, caKey, pinKey) => {
    const { target } = await mockBroker(scheme, () => {});
    const own = { urls: target.urls, ...whose };
    const messageFor = (more) => probe({ ...own, ...more }).catch(({ message }) => message);
    const cure = `give ${pinKey} the value ${fingerprintOf(target.ca)}`;
    expect(await messageFor({})).toContain(`give ${caKey} the authority that signed it; or ${cure}`);
    expect(await messageFor({ fingerprint: 'A'.repeat(43) })).toContain(cure);
    await probe({ ...own, fingerprint: fingerprintOf(target.ca) });
  });
});

it("says that a hub's own TLS port is no wss://, and that a new certificate needs a new invitation", async () => {
  const { server } = await broker({ tls: { host, port: 0, ...(await makeCertificate()) } });
  const at = `${host}:${server.ports.tls}`;
  const fingerprint = 'A'.repeat(43);
  await expect(probe({ urls: [`wss://${at}`], fingerprint })).rejects.toThrow(/that port takes mqtts:/);
  await expect(probe({ urls: [`mqtts://${at}`], fingerprint })).rejects.toThrow(/new invitation/);
});
