// A mock broker on each of the four transports, behind a cable that the test can slow down.
import { createServer as createWebServer } from 'node:http';
import { createServer as createSecureWebServer } from 'node:https';
import { createServer, connect as dial } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { generate, parser } from 'mqtt-packet';
import { onTestFinished } from 'vitest';
import { createWebSocketStream, WebSocketServer } from 'ws';
import { webCertificate } from '../proxy.js';
import { host, mockServer } from '../rig.js';

export const SCHEMES = ['mqtt', 'mqtts', 'ws', 'wss'];

export const publish = (payload, more = {}) => generate({ cmd: 'publish', topic: 't', payload, ...more });

/** It takes any login, and leaves the rest to `onPacket`. Over WebSocket, each write is one message. */
export async function mockBroker(scheme, onPacket) {
  const { key, cert } = ['mqtts', 'wss'].includes(scheme) ? webCertificate() : {};
  function serve(stream) {
    const packets = parser().on('packet', (packet) => {
      if (packet.cmd === 'connect') stream.write(generate({ cmd: 'connack', returnCode: 0 }));
      else if (packet.cmd === 'disconnect') stream.end();
      else onPacket(packet, stream);
    });
    stream.on('error', () => {}).on('data', (chunk) => packets.parse(chunk));
  }
  const server = {
    mqtt: () => createServer(serve),
    mqtts: () => createTlsServer({ key, cert }, serve),
    ws: () => createWebServer(),
    wss: () => createSecureWebServer({ key, cert }),
  }[scheme]();
  if (scheme.startsWith('ws')) {
    const upgrader = new WebSocketServer({ server, maxPayload: 64 * 1024 });
    upgrader.on('connection', (webSocket) => serve(createWebSocketStream(webSocket)));
  }
  const { port } = await mockServer(() => {}, server);
  return { port, server, target: { urls: [`${scheme}://${host}:${port}`], ca: cert } };
}

export const grant = ({ messageId, subscriptions }) =>
  generate({ cmd: 'suback', messageId, granted: subscriptions.map(({ qos }) => qos) });

/** Once `isSlow`, what the broker sends waits until the test lets it through with `drip`. */
export async function cableTo({ port, target }) {
  let near;
  const cable = { isSlow: false, waiting: Buffer.alloc(0) };
  const listener = await mockServer((socket) => {
    near = socket.setNoDelay(true);
    const far = dial(port, host).on('error', () => {});
    onTestFinished(() => void far.destroy());
    socket.pipe(far);
    far.on('end', () => socket.end());
    far.on('data', (chunk) => {
      if (cable.isSlow) cable.waiting = Buffer.concat([cable.waiting, chunk]);
      else socket.write(chunk);
    });
  });
  return Object.assign(cable, {
    target: { ...target, urls: [target.urls[0].replace(/\d+$/, `${listener.port}`)] },
    /** Resolves once this process has had its turn to read them. */
    async drip(length) {
      const bytes = cable.waiting.subarray(0, length);
      cable.waiting = cable.waiting.subarray(length);
      await new Promise((resolve) => near.write(bytes, resolve));
      await new Promise((resolve) => setTimeout(resolve, 5));
      await new Promise(setImmediate);
    },
  });
}
