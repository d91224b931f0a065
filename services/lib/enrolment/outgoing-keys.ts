// The keys that a member sends, each sealed and with its topic: rows in relay mode, and a new card on request.
import { SERVICE_USERNAME } from '../../../broker/access.js';
import { topicsOf } from '../../../broker/topics.js';
import { rowIdOf } from '../../../protocol/gossip/keys.js';
import { neighboursOf } from '../../../protocol/roster/members.js';
import type { Membership } from '../../../protocol/roster/membership.js';
import type { Member } from '../../../protocol/roster/roster.js';
import type { KeyMaker } from './key-maker.js';
import { cardOf, type KeyStore } from './key-store.js';
import { type KeyWith, sealCard, wrapParcel } from './messages.js';

export type Outgoing = [topic: string, payload: Buffer][];

interface Sender {
  self: Member;
  keyMaker: KeyMaker;
  keyWith: KeyWith;
}

export async function outgoingRows(
  membership: Membership,
  { self, keyMaker, keyWith }: Sender,
): Promise<Outgoing> {
  const { roster, name } = membership;
  if (roster.mode !== 'relay' || roster.committee) return [];
  const rows = await keyMaker.rows(membership);
  return neighboursOf(roster, name).flatMap((holder): Outgoing => {
    const row = rows.get(holder.name);
    if (!row) return [];
    const key = keyWith(holder, { purpose: 'keys', from: name, to: holder.name });
    return [
      [topicsOf(roster.network).keys(holder.name, name), wrapParcel(key, rowIdOf(roster, holder, self), row)],
    ];
  });
}

/** `saved` is the store as it is on disk: keys that are not safely there must not be offered. */
export async function outgoingCard(saved: KeyStore, { self, keyMaker, keyWith }: Sender): Promise<Outgoing> {
  const { name, secrets, nextSecrets, signSeed, enrolment } = saved;
  // A service that lists `since` also takes the signing key of a member that enrolled without one.
  const isUnvouched = self.since !== undefined && signSeed && !self.signKey && !nextSecrets;
  const offered = self.renew ? nextSecrets : isUnvouched && secrets;
  if (!offered || !enrolment) return [];
  const key = keyWith(enrolment.service, { purpose: 'renewal', from: name, to: SERVICE_USERNAME });
  return [[topicsOf(enrolment.network).enrol(name), sealCard(key, await cardOf(saved, offered, keyMaker))]];
}
