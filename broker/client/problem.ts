import { type Endpoint, titleOf } from './target.js';

/** Why a connection failed or ended. An outage logs each kind once. */
export interface Problem {
  kind: 'unreachable' | 'hung-up' | 'closed' | 'certificate' | 'login' | 'protocol' | 'evicted';
  /** Cause and cure. */
  text: string;
}

const IS_IT_UP = 'check that the broker is running, and its address and port';

const CONNACK_PROBLEMS: Record<number, [Problem['kind'], string]> = {
  1: ['protocol', 'does not speak MQTT 3.1.1: switch that version on'],
  2: ['login', 'rejected the client id: allow ids of this form on the broker'],
  3: ['login', 'is full or not ready: see its log'],
};

function loginRefused({ isHome }: Endpoint): string {
  const more = isHome ? ' under `home`' : '; a revoked or expired account needs a new invitation';
  return `refused the login: check the username and password${more}`;
}

const NETWORK_CAUSES: Record<string, string> = {
  ECONNREFUSED: `nothing listens there; ${IS_IT_UP}`,
  ENOTFOUND: 'the host name is unknown; check its spelling, or use an IP address',
  EAI_AGAIN: 'the host name cannot be looked up; check the network and its DNS',
  EHOSTUNREACH: 'there is no route to the host; check the network and that the host is on',
  ENETUNREACH: 'the network is down; check the cable or Wi-Fi',
  EMFILE: 'this process has too many open files; raise the limit (ulimit -n)',
};

const CERTIFICATE_CURES: Record<string, string> = {
  CERT_HAS_EXPIRED: "check this machine's clock, or renew the certificate",
  CERT_NOT_YET_VALID: "check this machine's clock",
  ERR_TLS_CERT_ALTNAME_INVALID: 'use a host name that the certificate lists',
};

/** A move shows as a lost connection, and then as nobody, or somebody else, at the old address. */
const OF_A_MOVE: Problem['kind'][] = ['closed', 'hung-up', 'unreachable', 'certificate'];

function about(endpoint: Endpoint, kind: Problem['kind'], rest: string): Problem {
  const more = endpoint.ifMoved && OF_A_MOVE.includes(kind) ? `; ${endpoint.ifMoved}` : '';
  return { kind, text: `${titleOf(endpoint)} ${rest}${more}` };
}

export function silent(endpoint: Endpoint): Problem {
  return about(endpoint, 'unreachable', `does not answer: ${IS_IT_UP}, and any firewall`);
}

export function wrongPin(endpoint: Endpoint): Problem {
  const cure = 'check the address; if the broker has a new certificate, ask for a new invitation';
  return about(endpoint, 'certificate', `shows a certificate other than the pinned one: ${cure}`);
}

export function evicted(endpoint: Endpoint, clientId: string): Problem {
  const cause = `another client seems to use the id "${clientId}"; stop the other copy, or give it its own name`;
  return about(endpoint, 'evicted', `keeps closing the connection just after the login: ${cause}`);
}

function closed(endpoint: Endpoint, wasLoggedIn: boolean): Problem {
  if (wasLoggedIn) {
    return about(endpoint, 'closed', 'closed the connection: if it does not come back, see its log');
  }
  const scheme = endpoint.isTls ? 'mqtt:// if that port has no TLS' : 'mqtts:// if that port has TLS';
  return about(endpoint, 'hung-up', `hung up before the login: see its log, and use ${scheme}`);
}

/** Quotes an error's code only: its message may repeat what was sent. */
export function explain(endpoint: Endpoint, error: Error | undefined, wasLoggedIn: boolean): Problem {
  const code = error && 'code' in error ? error.code : undefined;
  if (!error || code === 'ECONNRESET' || code === 'EPIPE') return closed(endpoint, wasLoggedIn);
  if (code === 'ETIMEDOUT' || /timeout/i.test(error.message)) return silent(endpoint);
  if (typeof code === 'number' && code <= 5) {
    return about(endpoint, ...(CONNACK_PROBLEMS[code] ?? ['login', loginRefused(endpoint)]));
  }
  if (typeof code !== 'string') {
    return about(endpoint, 'protocol', 'does not answer in MQTT: check the port, and mqtt:// or mqtts://');
  }
  if (/CERT|SIGNATURE|_CA$/.test(code)) {
    const cure = CERTIFICATE_CURES[code] ?? 'give the certificate of the authority that signed it';
    return about(endpoint, 'certificate', `shows a certificate that is not trusted (${code}): ${cure}`);
  }
  if (code.startsWith('ERR_SSL') || code === 'EPROTO') {
    return about(endpoint, 'protocol', `failed at TLS (${code}): use mqtt:// if that port has no TLS`);
  }
  return about(endpoint, 'unreachable', `is out of reach: ${NETWORK_CAUSES[code] ?? `${code}; ${IS_IT_UP}`}`);
}
