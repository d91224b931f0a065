import {
  type Account,
  hashPassword,
  type Identity,
  type Role,
  SERVICE_USERNAME,
} from '../../broker/access.js';
import type { Network } from '../lib/settings/network-file.js';
import type { Hub, People } from '../setup/hub.js';

/** An expired token still logs in for a while, so that the service can tell its holder what is wrong. */
const GRACE_MS = 7 * 86_400_000;

function withRole(role: Role, people: Iterable<[string, { passwordHash: string }]>): Account[] {
  return [...people].map(([username, { passwordHash }]) => ({ username, role, passwordHash }));
}

export function accountsOf(
  { cards }: Network,
  hub: Hub,
  { invitations, members, viewers }: People,
): Account[] {
  if (cards) return [...withRole('member', cards), ...withRole('viewer', viewers)];
  return [
    { username: SERVICE_USERNAME, role: 'service', passwordHash: hashPassword(hub.service.password) },
    ...[...invitations]
      .filter(([, { expires }]) => Date.now() < expires + GRACE_MS)
      .map(([username, { id, passwordHash }]): Account => {
        return { username, role: 'invitee', passwordHash, isUsed: members.get(username)?.invitation === id };
      }),
    ...withRole(
      'member',
      [...members].map(([name, { card }]) => [name, card]),
    ),
    ...withRole('viewer', viewers),
  ];
}

/** On another broker a node has one login, which it enrols with too. */
export function identitiesOf({ cards, broker }: Network, { invitations, viewers }: People): Identity[] {
  return [
    ...(cards ? [] : [{ username: broker.username ?? SERVICE_USERNAME, role: 'service' as const }]),
    ...[...(cards ?? invitations).keys()].map((username) => ({ username, role: 'member' as const })),
    ...[...viewers.keys()].map((username) => ({ username, role: 'viewer' as const })),
  ];
}
