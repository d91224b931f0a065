/** The bytes to and from a broker: a name lookup, TCP, then TLS and WebSocket where the URL asks for them. */
import { createRequire } from 'node:module';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import { fingerprintOfDer } from '../fingerprint.js';
import { untrusted, wrongPin } from './certificate-problem.js';
import { type Liveness, watchLiveness } from './liveness.js';
import { notMqtt, notUpgraded, type Problem, silent, slowLookup } from './problem.js';
import { MOST_FRAME_BYTES, SizeLimit } from './size-limit.js';
import type { Endpoint } from './target.js';

/** Each silent name server costs 5 s, and the system may try three of them twice. */
const LOOKUP_MS = 30_000;
const SLOW_LOOKUP_MS = 4000;

/** Of silence, in each later step of connecting. */
const STEP_MS = 5000;

/** For a name with several addresses. Node's own 250 ms is less than one round trip on a poor link. */
const ADDRESS_MS = 2000;

/** Brokers limit what one WebSocket message may hold, and a packet may span several. */
const WRITE_BYTES = 64 * 1024;

interface LineEvents {
  /** The other end has passed every check, and nothing has been sent to it before. */
  opened(stream: Duplex): void;
  lookedUpSlowly(ms: number): void;
  refused(problem: Problem): void;
  /** With no error, the other end hung up. */
  broke(error?: Error): void;
}

export interface Line extends Pick<Liveness, 'pingWith' | 'settle'> {
  cut(): void;
  closed: Promise<void>;
}

/** TLS has checked the chain, the dates and the name. A pin replaces all three. */
function certificateProblem(socket: TLSSocket, endpoint: Endpoint): Problem | undefined {
  const certificate = socket.getPeerX509Certificate();
  if (!certificate) return notMqtt(endpoint);
  if (endpoint.fingerprint) {
    return fingerprintOfDer(certificate.raw) === endpoint.fingerprint
      ? undefined
      : wrongPin(endpoint, certificate);
  }
  return socket.authorized ? undefined : untrusted(endpoint, certificate, `${socket.authorizationError}`);
}

/** mqtt.js writes a packet in many pieces, and over WebSocket each would be a frame. Here they leave as one. */
function streamOver(carrier: Duplex, onMalformed: () => void): Duplex {
  const limit = new SizeLimit();
  const stream = new Duplex({
    read: () => carrier.resume(),
    writev(pieces, done) {
      let bytes = Buffer.concat(pieces.map(({ chunk }) => chunk));
      for (; bytes.length > WRITE_BYTES; bytes = bytes.subarray(WRITE_BYTES))
        carrier.write(bytes.subarray(0, WRITE_BYTES));
      carrier.write(bytes, done);
    },
    final: (done) => carrier.end(done),
  });
  carrier.on('data', (chunk: Buffer) => {
    const kept = limit.filter(chunk);
    if (!kept) onMalformed();
    else if (kept.length > 0 && !stream.push(kept)) carrier.pause();
  });
  return stream;
}

export function openLine(endpoint: Endpoint, keepaliveMs: number, events: LineEvents): Line {
  const { host, port, ca, isTls, isWebSocket } = endpoint;
  const startedAt = performance.now();
  const tcp = connectTcp({ host, port, autoSelectFamilyAttemptTimeout: ADDRESS_MS }).setNoDelay(true);
  let isLookingUp = !isIP(host);
  const liveness = watchLiveness(tcp, keepaliveMs, () =>
    events.refused(isLookingUp ? slowLookup(endpoint, LOOKUP_MS) : silent(endpoint)),
  );
  /** TCP, or TLS over it. */
  let socket: Socket = tcp;

  function open(carrier: Duplex): void {
    const stream = streamOver(carrier, () => events.refused(notMqtt(endpoint)));
    stream.on('error', events.broke);
    tcp.once('close', () => stream.destroy());
    events.opened(stream);
  }

  function upgrade(): void {
    // Loaded here, since most agents never need its memory.
    const { WebSocket, createWebSocketStream }: typeof import('ws') = createRequire(import.meta.url)('ws');
    const webSocket = new WebSocket(endpoint.label, 'mqtt', {
      createConnection: () => socket,
      perMessageDeflate: false,
      maxPayload: MOST_FRAME_BYTES,
    });
    const carrier = createWebSocketStream(webSocket).on('error', events.broke);
    webSocket.once('error', events.broke);
    webSocket.once('unexpected-response', (_request, { statusCode = 0 }) =>
      events.refused(notUpgraded(endpoint, statusCode)),
    );
    webSocket.once('open', () => open(carrier));
  }

  function carry(): void {
    if (isWebSocket) upgrade();
    else open(socket);
  }

  function secure(): void {
    // Not rejected by TLS itself, which would keep from us the certificate that the cure has to name.
    const servername = isIP(host) ? '' : host;
    const tls = connectTls({ socket: tcp, host, servername, ca, rejectUnauthorized: false });
    socket = tls.on('error', events.broke);
    tls.once('secureConnect', () => {
      const problem = certificateProblem(tls, endpoint);
      if (problem) events.refused(problem);
      else carry();
    });
  }

  liveness.allow(isLookingUp ? LOOKUP_MS : STEP_MS);
  tcp.once('lookup', (error) => {
    isLookingUp = false;
    const ms = performance.now() - startedAt;
    if (!error && ms >= SLOW_LOOKUP_MS) events.lookedUpSlowly(ms);
  });
  tcp.on('connectionAttempt', () => liveness.allow(STEP_MS));
  tcp.once('connect', () => {
    liveness.allow(STEP_MS);
    if (isTls) secure();
    else carry();
  });
  tcp.on('error', events.broke);
  const closed = new Promise<void>((resolve) =>
    tcp.once('close', () => {
      liveness.stop();
      resolve();
      events.broke();
    }),
  );

  return {
    pingWith: liveness.pingWith,
    settle: liveness.settle,
    cut() {
      socket.destroy();
      tcp.destroy();
    },
    closed,
  };
}
