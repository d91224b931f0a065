import { MOST_FRAME_BYTES } from './size-limit.js';
import { type Endpoint, titleOf } from './target.js';

/** Why a connection failed or ended. An outage logs each kind once. */
export interface Problem {
  kind:
    | 'lookup'
    | 'unreachable'
    | 'hung-up'
    | 'closed'
    | 'certificate'
    | 'login'
    | 'protocol'
    | 'oversized'
    | 'evicted';
  /** Cause and cure. */
  text: string;
}

const IS_IT_UP = 'check that the broker is running, and its address and port';

const CONNACK_PROBLEMS: Record<number, [Problem['kind'], string]> = {
  1: ['protocol', 'does not speak MQTT 3.1.1: switch that version on'],
  2: ['login', 'rejected the client id: allow ids of this form on the broker'],
  3: ['login', 'is full or not ready: see its log'],
};

function loginRefused({ isHome, givenIn }: Endpoint): string {
  const check = 'refused the login: check the username and password';
  if (isHome) return `${check} under \`home\``;
  if (givenIn === 'sensor') return `${check} of the sensor`;
  if (givenIn === 'flags') return `${check}; "odin invite --viewer NAME" on the hub makes an account`;
  return `${check}; a revoked or expired account needs a new invitation`;
}

const NAME_SERVERS = 'check the network, and the name servers in /etc/resolv.conf';

const LOOKUP_CAUSES: Record<string, string> = {
  ENOTFOUND: 'the host name is unknown; check its spelling, or use an IP address',
  EAI_AGAIN: `the host name cannot be looked up; ${NAME_SERVERS}`,
};

const NETWORK_CAUSES: Record<string, string> = {
  ECONNREFUSED: `nothing listens there; ${IS_IT_UP}`,
  EHOSTUNREACH: 'there is no route to the host; check the network and that the host is on',
  ENETUNREACH: 'the network is down; check the cable or Wi-Fi',
  EMFILE: 'this process has too many open files; raise the limit (ulimit -n)',
};

/** A move shows as a lost connection, and then as nobody, or somebody else, at the old address. */
const OF_A_MOVE: Problem['kind'][] = ['lookup', 'closed', 'hung-up', 'unreachable', 'certificate'];

export function about(endpoint: Endpoint, kind: Problem['kind'], rest: string): Problem {
  const more = endpoint.ifMoved && OF_A_MOVE.includes(kind) ? `; ${endpoint.ifMoved}` : '';
  return { kind, text: `${titleOf(endpoint)} ${rest}${more}` };
}

export function silent(endpoint: Endpoint): Problem {
  return about(endpoint, 'unreachable', `does not answer: ${IS_IT_UP}, and any firewall`);
}

export function slowLookup(endpoint: Endpoint, ms: number): Problem {
  const cause = `no name server gave its address within ${ms / 1000} s; ${NAME_SERVERS}`;
  return about(endpoint, 'lookup', `is out of reach: ${cause}`);
}

/** This port's other scheme, as a cure. */
function otherScheme({ isTls, isWebSocket }: Endpoint): string {
  const plain = isWebSocket ? 'ws' : 'mqtt';
  return isTls ? `${plain}:// if that port has no TLS` : `${plain}s:// if that port has TLS`;
}

/** For a port that speaks WebSocket when we do not, or the other way round. */
function otherCarrier({ isTls, isWebSocket }: Endpoint): string {
  const s = isTls ? 's' : '';
  return isWebSocket ? `mqtt${s}:// if it has no WebSocket` : `ws${s}:// if it is a web server or a proxy`;
}

export function notMqtt(endpoint: Endpoint): Problem {
  const cure = `check the port, and use ${otherScheme(endpoint)}, or ${otherCarrier(endpoint)}`;
  return about(endpoint, 'protocol', `does not answer in MQTT: ${cure}`);
}

/** A web server answered the request for a WebSocket with this status. */
export function notUpgraded(endpoint: Endpoint, status: number): Problem {
  if (status >= 500) {
    const cure = 'check that the broker is running, and that the proxy leads to its WebSocket port';
    return about(endpoint, 'unreachable', `is out of reach behind its proxy (HTTP ${status}): ${cure}`);
  }
  let cure = 'check the path, and that the proxy passes on the Upgrade and Connection headers';
  if (status === 401 || status === 403)
    cure = 'have the proxy let this path through with no login of its own';
  else if (status >= 300 && status < 400) cure = 'give the address that it redirects to, with wss://';
  else if (status === 400 && !endpoint.isTls) cure = `use ${otherScheme(endpoint)}; or ${cure}`;
  return about(endpoint, 'protocol', `opens no WebSocket (HTTP ${status}): ${cure}`);
}

function oversizedFrame(endpoint: Endpoint): Problem {
  const cause = `sent a WebSocket message of more than ${MOST_FRAME_BYTES / 2 ** 20} MiB, so the connection was closed`;
  const cure = 'look for a huge retained message and clear it, or use mqtts://, where it is skipped';
  return about(endpoint, 'oversized', `${cause}: ${cure}`);
}

export function evicted(endpoint: Endpoint, clientId: string): Problem {
  const cause = `another client seems to use the id "${clientId}"; stop the other copy, or give it its own name`;
  return about(endpoint, 'evicted', `keeps closing the connection just after the login: ${cause}`);
}

function closed(endpoint: Endpoint, wasLoggedIn: boolean): Problem {
  if (wasLoggedIn) {
    return about(endpoint, 'closed', 'closed the connection: if it does not come back, see its log');
  }
  const cure = `see its log, and use ${otherScheme(endpoint)}, or ${otherCarrier(endpoint)}`;
  return about(endpoint, 'hung-up', `hung up before the login: ${cure}`);
}

const HUNG_UP = ['ECONNRESET', 'EPIPE', 'ERR_STREAM_DESTROYED', 'ERR_STREAM_WRITE_AFTER_END'];

/** How `ws` and mqtt.js, with no code, tell of a connection that went while they were using it. */
const WENT = /^(WebSocket is not open|Connection closed|The socket was closed)/;

/** Quotes an error's code only: its message may repeat what was sent. */
export function explain(endpoint: Endpoint, error: Error | undefined, wasLoggedIn: boolean): Problem {
  const code = error && 'code' in error ? error.code : undefined;
  if (!error || HUNG_UP.includes(`${code}`) || WENT.test(error.message)) return closed(endpoint, wasLoggedIn);
  if (code === 'ETIMEDOUT' || error.message === 'connack timeout') return silent(endpoint);
  if (typeof code === 'number' && code <= 5) {
    return about(endpoint, ...(CONNACK_PROBLEMS[code] ?? ['login', loginRefused(endpoint)]));
  }
  if (code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') return oversizedFrame(endpoint);
  if (typeof code !== 'string' || /^(HPE|WS_ERR)_/.test(code)) return notMqtt(endpoint);
  if (code.startsWith('ERR_SSL') || code === 'EPROTO') {
    return about(endpoint, 'protocol', `failed at TLS (${code}): use ${otherScheme(endpoint)}`);
  }
  if (LOOKUP_CAUSES[code]) return about(endpoint, 'lookup', `is out of reach: ${LOOKUP_CAUSES[code]}`);
  return about(endpoint, 'unreachable', `is out of reach: ${NETWORK_CAUSES[code] ?? `${code}; ${IS_IT_UP}`}`);
}
