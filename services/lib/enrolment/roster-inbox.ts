// Which of the service's rosters a member takes.
import { join } from 'node:path';
import { z } from 'zod';
import { Refusal } from '../../../input/refusal.js';
import { verified } from '../../../protocol/crypto/signed.js';
import { memberOf } from '../../../protocol/roster/members.js';
import { type Member, parseRoster, type Roster } from '../../../protocol/roster/roster.js';
import { readStored, writeStored } from '../storage/stored.js';
import type { KeyStore } from './key-store.js';

type Signer = { network: string; service: { verifyingKey: string } };

/** The hub lacks a roster that this member has, as after a restore from a backup. */
export class HubIsBehind extends Refusal {}

/** Staged terms are signed for another purpose, so no release can take them for a roster. */
export function openSigned(purpose: 'roster' | 'staged', text: string, { network, service }: Signer): Roster {
  const roster = parseRoster(verified(purpose, text, service.verifyingKey));
  if (roster.network !== network) throw new Refusal('it is for another network');
  return roster;
}

/**
 * An entry says since which version it has stood. If another roster of the hub's, from within that time,
 * says otherwise, then the hub has lost that roster, and the entry is out of date.
 */
export function lapseOf(
  { name, boxKey, since, keysSince }: Member,
  other: Roster,
): 'removed' | 'replaced' | undefined {
  const reachesBack = (version: number | undefined): boolean =>
    version !== undefined && version <= other.version;
  const there = memberOf(other, name);
  if (!there) return reachesBack(since) ? 'removed' : undefined;
  return there.boxKey !== boxKey && reachesBack(keysSince) ? 'replaced' : undefined;
}

/** Throws a Refusal unless the roster may follow the one in the store. */
export function checkSuccession({ roster: known, makesOwnKeys }: KeyStore, roster: Roster): void {
  if (known && roster.version < known.version)
    throw new HubIsBehind(`its version, ${roster.version}, is older than ${known.version}`);
  if (known) {
    const lapsed = roster.members.flatMap((member) => {
      const lapse = lapseOf(member, known);
      return lapse ? [lapse === 'removed' ? member.name : `the earlier keys of ${member.name}`] : [];
    });
    if (lapsed.length > 0)
      throw new HubIsBehind(`it brings back ${lapsed.join(', ')}, which the hub had removed`);
  }
  if (makesOwnKeys && roster.mode === 'dealer')
    throw new Refusal('this node makes its own keys, and takes none from a dealer');
}

const signedFile = (data: string): string => join(data, 'signed-roster.json');

/** The latest roster with its signature, kept so that a hub can learn from it. */
export function readSigned(data: string): string | undefined {
  return readStored(signedFile(data), z.string());
}

export function keepSigned(data: string, text: string): void {
  if (readSigned(data) !== text) writeStored(signedFile(data), text);
}
