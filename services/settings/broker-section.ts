import { type BrokerTarget, endpointsOf } from '../../broker/client/target.js';
import { fingerprintOf } from '../../broker/fingerprint.js';
import { readSmallFile } from '../../config/file.js';
import type { Loaded } from '../../config/load.js';
import { type BrokerKeys, pathAt } from '../../config/shared.js';
import { messageOf, Refusal } from '../../input/refusal.js';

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

/** The `broker` section, checked, with the text of `ca` in place of its path. */
export function brokerSectionOf(
  loaded: Loaded<{ broker: BrokerKeys }>,
  file: string | undefined,
): BrokerKeys {
  const { broker } = loaded.value;
  checkUrls(loaded, 'url', broker.url);
  if (broker.password && !broker.username) {
    throw new Refusal(`${loaded.where(['broker', 'password'])}: broker.password: give broker.username too`);
  }
  if (broker.ca === undefined) return broker;
  const path = pathAt(loaded, file, ['broker', 'ca'], broker.ca);
  return atKey(loaded, ['broker', 'ca'], () => {
    const ca = readSmallFile(path);
    // Refuses a file with no certificate, which TLS would pass over in silence.
    fingerprintOf(ca);
    return { ...broker, ca };
  });
}

/** A `username` in the section means another broker than ODIN's own, which knows nothing of ODIN's accounts. */
export function targetOf(section: BrokerKeys, fallback: BrokerTarget): BrokerTarget {
  const { username, password } = section.username ? section : fallback;
  const { ca, fingerprint } = section.ca || section.fingerprint ? section : fallback;
  return { urls: section.url ?? fallback.urls, username, password, ca, fingerprint };
}
