import { at } from '../crypto/bytes.js';
import { stepsOf } from '../roster/channel.js';
import type { Roster } from '../roster/roster.js';
import { assess, distance, type Mix, QUORUM_SKEW } from './mix.js';

/** A channel that no rule reads holds up nothing. */
function ruledChannels({ channels, rules }: Roster): number[] {
  return [...channels.keys()].filter((i) => rules.some((rule) => rule.channel === at(channels, i).name));
}

/** Nor does one with too few readings. */
export function isSettled(mix: Mix, roster: Roster, online: ReadonlySet<string>): boolean {
  if (roster.members.some(({ name }, i) => !mix.present[i] && online.has(name))) return false;
  return ruledChannels(roster).every((index) => {
    const channel = at(roster.channels, index);
    const { contributors, skew, error } = assess(mix, index, channel);
    return contributors < roster.minContributors || (error <= channel.tolerance && skew <= QUORUM_SKEW);
  });
}

/**
 * True if an exchange would change nothing that matters. Were all neighbours this close, all would be
 * settled, unless weight has been lost, which no exchange can mend.
 */
export function areAlike(a: Mix, b: Mix, roster: Roster): boolean {
  const skews = roster.channels.map(
    (channel) => (channel.tolerance / channel.resolution - 1) / stepsOf(channel),
  );
  return distance(a, b) <= Math.min(QUORUM_SKEW, ...skews) / (2 * roster.members.length ** 2);
}
