import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';

export interface BrokerTarget {
  /** Servers of one broker, tried in turn. Credentials in a URL win over those below. */
  urls: string[];
  username?: string;
  password?: string;
  /** PEM text of the authorities to trust for mqtts://, in place of the system's. */
  ca?: string;
  /** SHA-256 of the DER certificate, base64url. For mqtts:// it replaces every other check. */
  fingerprint?: string;
  /** The household's own broker, which messages call so. */
  isHome?: boolean;
  /** One more cure, told with each problem that a wrong address would cause. */
  ifMoved?: string;
}

export interface Endpoint extends Omit<BrokerTarget, 'urls'> {
  /** The URL without its credentials: the only form that may be shown. */
  label: string;
  isTls: boolean;
  host: string;
  port: number;
}

const URL_RULE =
  'a broker URL is mqtt://host or mqtts://host, with an optional :port and no path; ' +
  'put an IPv6 address in [brackets], and percent-encode a username or password';

const HOST = /^([\w.-]+|\[[0-9a-f:.]+\])$/i;

function parseUrl(text: string): Endpoint | undefined {
  try {
    const url = new URL(text);
    const isTls = url.protocol === 'mqtts:';
    if (!isTls && url.protocol !== 'mqtt:') return undefined;
    // An unescaped "/", "?" or "#" in a password would turn its start into a host or a port.
    if (url.pathname.length > 1 || url.search || url.hash) return undefined;
    if (!HOST.test(url.hostname) || url.port === '0') return undefined;
    const port = Number(url.port) || (isTls ? 8883 : 1883);
    return {
      label: `${url.protocol}//${url.hostname}:${port}`,
      isTls,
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

export function endpointsOf({ urls, ...shared }: BrokerTarget): Endpoint[] {
  if (urls.length === 0) throw new Refusal(`no broker is given: ${URL_RULE}`);
  return urls.map((url, index) => {
    const parsed = parseUrl(url);
    if (!parsed) throw new Refusal(`broker URL ${index + 1} cannot be read: ${URL_RULE}`);
    const endpoint = { ...shared, ...parsed };
    if (endpoint.password && !endpoint.username) {
      throw new Refusal(`${titleOf(endpoint)} has a password but no username: give both`);
    }
    return endpoint;
  });
}
