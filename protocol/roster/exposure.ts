// Who could read a member, in words for the people who decide whether to join.
import { hasDealer } from './members.js';
import type { Roster } from './roster.js';

/** Whole sentences. They hold whoever joins or leaves, so they rest on the settings alone. */
export function exposureOf(roster: Pick<Roster, 'committee' | 'mode'>): string[] {
  const collusion = roster.committee?.collusion;
  if (collusion === undefined) {
    return [
      'Two members who pool their keys can read a member that exchanges with them. One alone cannot.',
      hasDealer(roster)
        ? "The hub deals the keys, so the hub's operator and one member together can do the same."
        : 'No dealer has a copy of the keys: each member makes its own.',
    ];
  }
  const fewer = collusion === 1 ? 'One alone' : `Any ${collusion}`;
  return [
    collusion === 'all'
      ? 'All other members together cannot read a member: they learn only the answers.'
      : `${collusion + 1} members who pool their keys can read every other member, if they are the whole ` +
        `committee. ${fewer} can learn only the answers.`,
    'No dealer has a copy of the keys: each member makes its own.',
  ];
}
