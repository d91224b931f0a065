// The routes of docs/guides/routes.md that go through other people's programs.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { probe } from '../../broker/client/connection.js';
import { fingerprintOf } from '../../broker/fingerprint.js';
import { decodeToken } from '../../services/lib/enrolment/token.js';
import { pinOf } from '../../services/setup/operator.js';
import { skipMosquitto, startMosquitto } from '../broker/mosquitto.js';
import { freePort } from '../broker/outside-broker.js';
import { skipNginx, startNginx, webCertificate } from '../broker/proxy.js';
import { as, broker, host } from '../broker/rig.js';
import { launch } from '../cli.js';
import { eventually, follow, networkSettings, scratchFolder, startNetwork } from '../network.js';

const names = ['a', 'b', 'c'];

/** A hub whose tokens give `publicUrlOf(proxy)`. */
async function behindNginx(publicUrlOf) {
  const webSocketPort = await freePort();
  const proxy = await startNginx(webSocketPort);
  const { listen, broker } = await networkSettings();
  const network = await startNetwork([], {
    listen: { ...listen, webSocketPort },
    broker: { ...broker, publicUrl: publicUrlOf(proxy) },
  });
  return { proxy, network };
}

function watch({ viewer }, flags, env = {}) {
  const login = ['--username', viewer.username, `--password=${viewer.password}`];
  const watcher = launch(['watch', ...login, ...flags], env);
  onTestFinished(() => watcher.kill('SIGKILL'));
  return watcher;
}

test.skipIf(skipNginx)('members join and decide through nginx, and a viewer watches through it', async () => {
  const { proxy, network } = await behindNginx(({ url }) => url);
  expect(decodeToken(await network.token('a')).service).toMatchObject({
    urls: [proxy.url],
    fingerprint: undefined,
  });
  await expect(network.enrol('a')).rejects.toThrow(/not trusted .*give broker\.ca the authority/);
  for (const name of names) await network.enrol(name, { broker: { ca: proxy.ca } });
  await network.round(names, { decision: true, contributors: 3 });

  // With no flag for it, the authority has to be among those that the machine trusts.
  const { printed } = watch(network, ['--broker', proxy.url, '--json'], { NODE_EXTRA_CA_CERTS: proxy.ca });
  await eventually(() => expect(printed.stdout).toContain('"decision":true'));
});

test.skipIf(skipNginx)('mqtts:// to a proxy is refused with a cure that keeps the token', async () => {
  const { proxy, network } = await behindNginx(({ port }) => `mqtts://${host}:${port}`);
  const token = await network.token('a');
  const { message } = await network.start('a', { join: token }).catch((error) => error);
  expect(message).toMatch(/a proxy may be ending TLS.*wss:\/\/ address as this machine's broker\.url/);
  expect(message).not.toContain('invitation');

  const folder = scratchFolder();
  writeFileSync(join(folder, 'node.yaml'), `broker: { url: "${proxy.url}" }`);
  const agent = launch(['agent', '--join', token], { NODE_EXTRA_CA_CERTS: proxy.ca }, folder);
  onTestFinished(() => agent.kill('SIGKILL'));
  await eventually(() => expect(agent.printed.stderr).toContain('"enrolled"'));
});

test('a token with a direct address as well keeps the pin for that one', async () => {
  const network = await startNetwork([]);
  const { url } = network.settings.broker;
  network.edit({ broker: { url, publicUrl: [`wss://${host}:${await freePort()}/odin`, url] } });
  expect(decodeToken(await network.token('a')).service.fingerprint).toBe(await pinOf(...network.operator()));
});

test('a viewer in another home is led to --fingerprint', async () => {
  const network = await startNetwork([]);
  const { url } = network.settings.broker;
  const [secure, plain] = await Promise.all([
    watch(network, ['--once', '--broker', url]).ended,
    watch(network, ['--once', '--broker', `mqtt://${host}:${await freePort()}`]).ended,
  ]);
  const pin = await pinOf(...network.operator());
  expect(secure.stderr).toContain(
    `give --fingerprint what "odin broker --print fingerprint" prints on the hub, which should be ${pin}`,
  );
  expect(plain.stderr).toContain('from another home, give --broker mqtts://HUB:8883 with --fingerprint');
});

test.skipIf(skipNginx)('each fault of a proxy is named', async () => {
  const { server } = await broker({ webSocket: { host, port: 0 } });
  const { port, cert, url } = await startNginx(
    server.ports.webSocket,
    `location /bare { proxy_pass http://${host}:${server.ports.webSocket}; }
     location /down { proxy_pass http://${host}:${await freePort()}; }
     location /moved { return 301 /odin; }
     location /closed { return 401; }
     location / { return 404; }`,
  );
  const at = `${host}:${port}`;
  for (const [wrong, cure] of [
    [`wss://${at}/other`, /HTTP 404.*check the path/],
    [`wss://${at}/bare`, /HTTP 426.*Upgrade and Connection headers/],
    [`wss://${at}/down`, /behind its proxy \(HTTP 502\).*broker is running/],
    [`wss://${at}/moved`, /HTTP 301.*redirects to/],
    [`wss://${at}/closed`, /HTTP 401.*no login of its own/],
    [`ws://${at}/odin`, /use wss:\/\/ if that port has TLS/],
    [`mqtts://${at}`, /wss:\/\/ if it is a web server or a proxy/],
  ]) {
    await expect(probe({ ...as('ann', wrong), ca: cert })).rejects.toThrow(cure);
  }
  await expect(probe({ ...as('eve', url), ca: cert })).rejects.toThrow(/refused the login/);
  await probe({ ...as('ann', url), fingerprint: fingerprintOf(cert), givenIn: 'flags' });
});

test.skipIf(skipMosquitto)("a network runs on Mosquitto's WebSocket listener", async () => {
  const tls = webCertificate();
  const login = (username) => ({ username, password: `of-${username}`, ca: tls.ca });
  const users = Object.fromEntries(['odin.setup', 'panel', ...names].map((name) => [name, `of-${name}`]));
  const mosquitto = await startMosquitto({ users, tls, isWebSocket: true });
  onTestFinished(mosquitto.stop);
  const network = await startNetwork([], { broker: { url: mosquitto.url, ...login('odin.setup') } });
  await network.stop('BROKER');
  for (const name of names) await network.enrol(name, { broker: login(name) });
  const { round } = follow({ urls: [mosquitto.url], ...login('panel'), ca: tls.cert });
  await round(names, { decision: true, contributors: 3 });
});
