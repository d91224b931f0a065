import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';

export interface BrokerTarget {
  /** Servers of one broker, tried in turn. Credentials in a URL win over those below. */
  urls: string[];
  username?: string;
  password?: string;
  /** PEM text of the authorities to trust for mqtts:// and wss://, in place of the system's. */
  ca?: string;
  /** SHA-256 of the DER certificate, base64url. It replaces every other check. */
  fingerprint?: string;
  /** Where the user set, or would set, `ca` and `fingerprint`. With none, a pin is the hub's, as from a token. */
  givenIn?: 'broker' | 'sensor' | 'flags';
  /** The household's own broker, which messages call so. */
  isHome?: boolean;
  /** One more cure, told with each problem that a wrong address would cause. */
  ifMoved?: string;
}

export interface Endpoint extends Omit<BrokerTarget, 'urls'> {
  /** The URL without its credentials: the only form that may be shown. */
  label: string;
  isTls: boolean;
  isWebSocket: boolean;
  host: string;
  port: number;
}

const URL_RULE =
  'a broker URL is mqtt://host, mqtts://host, ws://host/path or wss://host/path, with an optional :port; ' +
  'put an IPv6 address in [brackets], and percent-encode a username or password';

const SCHEMES: Record<string, Pick<Endpoint, 'isTls' | 'isWebSocket' | 'port'>> = {
  'mqtt:': { isTls: false, isWebSocket: false, port: 1883 },
  'mqtts:': { isTls: true, isWebSocket: false, port: 8883 },
  'ws:': { isTls: false, isWebSocket: true, port: 80 },
  'wss:': { isTls: true, isWebSocket: true, port: 443 },
};

const HOST = /^([\w.-]+|\[[0-9a-f:.]+\])$/i;

function parseUrl(text: string): Endpoint | undefined {
  try {
    const url = new URL(text);
    const scheme = SCHEMES[url.protocol];
    if (!scheme || !HOST.test(url.hostname) || url.port === '0') return undefined;
    const path = url.pathname === '/' ? '' : url.pathname;
    // An unescaped "/", "?" or "#" in a password would turn its start into a host or a port.
    if ((scheme.isWebSocket ? path.includes('@') : path) || url.search || url.hash) return undefined;
    const port = Number(url.port) || scheme.port;
    return {
      ...scheme,
      label: `${url.protocol}//${url.hostname}:${port}${path}`,
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port,
      ...(url.username && { username: decodeURIComponent(url.username) }),
      ...(url.password && { password: decodeURIComponent(url.password) }),
    };
  } catch {
    return undefined;
  }
}

export const brokerUrlSchema = z.string().refine((text) => parseUrl(text) !== undefined, URL_RULE);

/** What a message calls the broker. */
export const titleOf = ({ isHome, label }: Endpoint): string =>
  `the ${isHome ? 'home ' : ''}broker at ${label}`;

/** What a message calls one of the broker's settings. */
export function settingOf({ isHome, givenIn }: Endpoint, key: string): string {
  if (isHome) return `home.${key}`;
  if (givenIn === 'sensor') return `the sensor's \`${key}\``;
  return givenIn === 'flags' ? `--${key}` : `broker.${key}`;
}

export const hasHubPin = ({ isHome, givenIn }: Endpoint): boolean => !isHome && !givenIn;

export function endpointsOf({ urls, ...shared }: BrokerTarget): Endpoint[] {
  if (urls.length === 0) throw new Refusal(`no broker is given: ${URL_RULE}`);
  return urls.map((url, index) => {
    const parsed = parseUrl(url);
    if (!parsed) throw new Refusal(`broker URL ${index + 1} cannot be read: ${URL_RULE}`);
    const endpoint = { ...shared, ...parsed };
    // The hub serves no wss:// itself, so the certificate there is a proxy's.
    if (endpoint.isWebSocket && hasHubPin(endpoint)) delete endpoint.fingerprint;
    if (endpoint.password && !endpoint.username) {
      throw new Refusal(`${titleOf(endpoint)} has a password but no username: give both`);
    }
    return endpoint;
  });
}
