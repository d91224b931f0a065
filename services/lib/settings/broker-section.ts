import { type BrokerTarget, endpointsOf } from '../../../broker/client/target.js';
import { fingerprintOf } from '../../../broker/fingerprint.js';
import { readSmallFile } from '../../../config/file.js';
import type { Loaded } from '../../../config/load.js';
import { type BrokerKeys, pathAt } from '../../../config/shared.js';
import { messageOf, Refusal } from '../../../input/refusal.js';
import type { Login } from '../../../sensors/ports.js';

/** Gives a refusal the file, line and key that it is about. */
export function atKey<T>(loaded: Loaded<unknown>, key: string[], action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new Refusal(`${loaded.where(key)}: ${key.join('.')}: ${messageOf(error)}`);
  }
}

export function checkUrls(loaded: Loaded<unknown>, key: string, urls: string[] | undefined): void {
  if (urls) atKey(loaded, ['broker', key], () => endpointsOf({ urls }));
}

/** A section with its login checked, and with the text of `ca` in place of its path. */
function withAuthority<Section extends Pick<BrokerKeys, 'username' | 'password' | 'ca'>>(
  loaded: Loaded<unknown>,
  file: string | undefined,
  key: string,
  section: Section,
): Section {
  if (section.password && !section.username) {
    throw new Refusal(`${loaded.where([key, 'password'])}: ${key}.password: give ${key}.username too`);
  }
  if (section.ca === undefined) return section;
  const path = pathAt(loaded, file, [key, 'ca'], section.ca);
  return atKey(loaded, [key, 'ca'], () => {
    const ca = readSmallFile(path);
    // Refuses a file with no certificate, which TLS would pass over in silence.
    fingerprintOf(ca);
    return { ...section, ca };
  });
}

export function brokerSectionOf(
  loaded: Loaded<{ broker: BrokerKeys }>,
  file: string | undefined,
): BrokerKeys {
  const { broker } = loaded.value;
  checkUrls(loaded, 'url', broker.url);
  return withAuthority(loaded, file, 'broker', broker);
}

export function homeSectionOf(
  loaded: Loaded<{ home?: Login | undefined }>,
  file: string | undefined,
): Login | undefined {
  const { home } = loaded.value;
  if (!home) return undefined;
  const section = withAuthority(loaded, file, 'home', home);
  const [endpoint] = atKey(loaded, ['home', 'url'], () => endpointsOf(targetAt(section)));
  if (section.ca && !endpoint?.isTls) {
    throw new Refusal(
      `${loaded.where(['home', 'ca'])}: home.ca: an authority needs TLS: start home.url with mqtts://`,
    );
  }
  return { ...section, isHome: true };
}

export function targetAt({ url, username, password, ca, isHome }: Login): BrokerTarget {
  return { urls: [url], username, password, ca, isHome };
}

/** A `username` in the section means another broker than ODIN's own, which knows nothing of ODIN's accounts. */
export function targetOf(section: BrokerKeys, fallback: BrokerTarget): BrokerTarget {
  const { username, password } = section.username ? section : fallback;
  const { ca, fingerprint } = section.ca || section.fingerprint ? section : fallback;
  return { urls: section.url ?? fallback.urls, username, password, ca, fingerprint };
}
