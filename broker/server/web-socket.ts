/**
 * MQTT over plain WebSocket, at any path, for a TLS proxy in front.
 *
 * A browser on any site may connect, as dashboards do. That gives a foreign page nothing: only the password in
 * the MQTT login counts, never a cookie, a header or the client's address.
 */
import { createServer } from 'node:http';
import type { Server, Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Limits } from './limits.js';
import { SOCKET_OPTIONS } from './listener.js';

/** `ws` holds a message until it is whole, and each piece costs more than its bytes. */
const MOST_PIECES = 1024;

/** The most in one message to a client, which has to hold it whole too. */
const SENT_BYTES = 64 * 1024;

const SUBPROTOCOLS = ['mqtt', 'mqttv3.1'];

/**
 * Unlike the stream that `ws` offers, it stops reading when paused, even if only empty frames come.
 * So that those can be charged for, it emits `frames` with the size of all that arrives.
 */
function streamOf(webSocket: WebSocket, socket: Duplex): Duplex {
  const stream = new Duplex({
    read() {},
    write(bytes: Buffer, _encoding, done) {
      const last = Math.floor((bytes.length - 1) / SENT_BYTES) * SENT_BYTES;
      for (let at = 0; at < last; at += SENT_BYTES) webSocket.send(bytes.subarray(at, at + SENT_BYTES));
      if (bytes.length === 0) done();
      // A failed write is no error here: `close` follows, and what the client sent before it still counts.
      else webSocket.send(bytes.subarray(last), () => done());
    },
    final(done) {
      webSocket.close();
      done();
    },
    destroy(_error, done) {
      webSocket.terminate();
      done(null);
    },
  });
  stream.on('pause', () => webSocket.pause());
  stream.on('resume', () => (stream.isPaused() ? undefined : webSocket.resume()));
  stream.once('end', () => stream.destroy());
  socket.on('data', ({ length }: Buffer) => stream.emit('frames', length));
  webSocket.on('message', (bytes, isBinary) => (isBinary ? stream.push(bytes) : stream.destroy()));
  webSocket.on('error', (error) => stream.destroy(error));
  webSocket.once('close', () => stream.push(null));
  return stream;
}

/** One answer at a time, so that they cannot pile up for a client that does not read (RFC 6455, 5.5.3). */
function answerPings(webSocket: WebSocket): void {
  let latest: Buffer | undefined;
  const answer = (ping: Buffer): void =>
    webSocket.pong(ping, false, () => {
      if (latest && latest !== ping) answer(latest);
      else latest = undefined;
    });
  webSocket.on('ping', (ping) => {
    if (!latest) answer(ping);
    latest = ping;
  });
}

export function webSocketServer(limits: Limits, serve: (socket: Socket, stream: Duplex) => void): Server {
  const upgrader = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    perMessageDeflate: false,
    autoPong: false,
    maxPayload: limits.webSocketMessageBytes,
    maxFragments: MOST_PIECES,
    maxBufferedChunks: 4 * MOST_PIECES,
    handleProtocols: (offered) => SUBPROTOCOLS.find((name) => offered.has(name)) ?? false,
  });
  const server = createServer(SOCKET_OPTIONS, (_request, response) => {
    response.writeHead(426, { upgrade: 'websocket', connection: 'close', 'content-type': 'text/plain' });
    response.end('This is MQTT over WebSocket. A proxy must pass on the Upgrade and Connection headers.\n');
  });
  return server.on('upgrade', (request, socket, head) =>
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      answerPings(webSocket);
      serve(request.socket, streamOf(webSocket, socket));
    }),
  );
}
