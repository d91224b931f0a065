import { type BrokerTarget, endpointsOf } from '../../../broker/client/target.js';
import { fingerprintOf } from '../../../broker/fingerprint.js';
import { readSmallFile } from '../../../config/file.js';
import type { Loaded } from '../../../config/load.js';
import { type BrokerKeys, brokerKeys, pathAt } from '../../../config/shared.js';
import { messageOf, Refusal } from '../../../input/refusal.js';
import type { Login } from '../../../sensors/ports.js';

type Key = (string | number)[];
type Trust = Pick<BrokerKeys, 'ca' | 'fingerprint'>;

/** Gives a refusal the file, line and key that it is about. */
export function atKey<T>(loaded: Loaded<unknown>, key: Key, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw refusalAt(loaded, key, messageOf(error));
  }
}

export function refusalAt(loaded: Loaded<unknown>, key: Key, problem: string): Refusal {
  const name = key.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`)).join('');
  return new Refusal(`${loaded.where(key)}: ${name.slice(1)}: ${problem}`);
}

export function checkUrls(loaded: Loaded<unknown>, key: string, urls: string[] | undefined): void {
  if (urls) atKey(loaded, ['broker', key], () => endpointsOf({ urls }));
}

function checkLogin(
  loaded: Loaded<unknown>,
  key: string,
  { username, password }: Omit<BrokerKeys, 'url'>,
): void {
  if (password && !username) throw refusalAt(loaded, [key, 'password'], `give ${key}.username too`);
}

/** A section with the text of `ca` in place of its path. */
function withAuthority<Section extends Trust>(
  loaded: Loaded<unknown>,
  file: string | undefined,
  key: Key,
  section: Section,
): Section {
  if (section.ca === undefined) return section;
  const path = pathAt(loaded, file, [...key, 'ca'].map(String), section.ca);
  return atKey(loaded, [...key, 'ca'], () => {
    const ca = readSmallFile(path);
    // Refuses a file with no certificate, which TLS would pass over in silence.
    fingerprintOf(ca);
    return { ...section, ca };
  });
}

/** With no TLS, `ca` or `fingerprint` would promise a check that never happens. */
function checkTls(loaded: Loaded<unknown>, key: Key, login: Login): void {
  const [endpoint] = atKey(loaded, [...key, 'url'], () => endpointsOf(targetAt(login)));
  const given = (['ca', 'fingerprint'] as const).find((name) => login[name] !== undefined);
  if (given && !endpoint?.isTls)
    throw refusalAt(loaded, [...key, given], 'this needs TLS: start the url with mqtts:// or wss://');
}

export function brokerSectionOf(
  loaded: Loaded<{ broker: BrokerKeys }>,
  file: string | undefined,
): BrokerKeys {
  const { broker } = loaded.value;
  checkUrls(loaded, 'url', broker.url);
  checkLogin(loaded, 'broker', broker);
  return withAuthority(loaded, file, ['broker'], broker);
}

export function homeSectionOf(
  loaded: Loaded<{ home?: Login | undefined }>,
  file: string | undefined,
): Login | undefined {
  const { home } = loaded.value;
  if (!home) return undefined;
  checkLogin(loaded, 'home', home);
  checkTls(loaded, ['home'], home);
  return { ...withAuthority(loaded, file, ['home'], home), isHome: true };
}

/** An `mqtt` sensor, with its `ca` and `fingerprint` taken as those of `home` are. */
export function withSensorTrust<Sensor extends Partial<Login>>(
  loaded: Loaded<unknown>,
  file: string | undefined,
  key: Key,
  sensor: Sensor,
): Sensor {
  const { url, ca } = sensor;
  if (ca === undefined && sensor.fingerprint === undefined) return sensor;
  if (url === undefined)
    throw refusalAt(loaded, key, 'ca and fingerprint go with a `url`: give one, or move them under "home"');
  const { data: fingerprint, error } = brokerKeys.fingerprint.safeParse(sensor.fingerprint);
  if (error) throw refusalAt(loaded, [...key, 'fingerprint'], `${error.issues.at(-1)?.message}`);
  checkTls(loaded, key, { url, ca, fingerprint });
  return withAuthority(loaded, file, key, { ...sensor, fingerprint });
}

export function targetAt({ url, username, password, ca, fingerprint, isHome }: Login): BrokerTarget {
  return { urls: [url], username, password, ca, fingerprint, isHome, givenIn: 'sensor' };
}

/** A `username` in the section means another broker than ODIN's own, which knows nothing of ODIN's accounts. */
export function targetOf(section: BrokerKeys, fallback: BrokerTarget): BrokerTarget {
  const { username, password } = section.username ? section : fallback;
  const { ca, fingerprint, givenIn } =
    section.ca || section.fingerprint ? { ...section, givenIn: 'broker' as const } : fallback;
  return { urls: section.url ?? fallback.urls, username, password, ca, fingerprint, givenIn };
}
