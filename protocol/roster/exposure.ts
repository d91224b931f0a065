// Who could read a member, in words for the people who decide whether to join.
import { firstFew } from '../../input/text.js';
import type { Channel } from './channel.js';
import { feeds, groupOf, groupsOf, isShort } from './groups.js';
import { hasDealer, memberOf, neighboursOf } from './members.js';
import type { Roster } from './roster.js';
import { clausesOf, LEAST_CONTRIBUTORS } from './rules.js';

/** The others of a large group are still all in the terms. */
const MOST_NAMED = 15;

const NO_DEALER = 'No dealer has a copy of the keys: each member makes its own.';

/** Whole sentences. They hold whoever joins or leaves, so they rest on the settings alone. */
export function exposureOf(roster: Pick<Roster, 'committee' | 'mode' | 'groupSize'>): string[] {
  const collusion = roster.committee?.collusion;
  if (collusion === undefined) {
    return [
      'Two members who pool their keys can read a member that exchanges with them. One that lies can do so ' +
        'alone, and can forge the answer.',
      hasDealer(roster)
        ? "The hub deals the keys, so the hub's operator and one member together can do the same."
        : NO_DEALER,
      "Gossip cannot count in groups, so the hub's owner with one node can find a steady reading. " +
        '"protocol: committee" with "groupSize" stops that.',
    ];
  }
  return [
    collusion === 'all'
      ? 'All other members together cannot read a member by pooling their keys, since it is on every committee.'
      : `${collusion + 1} members who pool their keys can read every other member, if they are the whole committee.`,
    NO_DEALER,
    roster.groupSize === undefined
      ? "One member that lies can forge the answer and find a steady sum. There are no groups, so the hub's " +
        'owner with one node can find a steady reading. "groupSize" stops that.'
      : "One member that lies, with or without the hub, can forge the answer, and learn every whole group's " +
        'exact sums and counts in each round.',
  ];
}

/** What a network in an older format lacks, and how to move on. */
export function lackOf({ format }: Pick<Roster, 'format'>): string | undefined {
  if (format >= 3) return undefined;
  return (
    `format ${format} has no groups, and so short a digest that the hub alone can give members different ` +
    'rosters, and find a reading: upgrade every machine, and add "format: 3" to network.yaml (docs/upgrading.md)'
  );
}

/** The fewest readings that any rule takes of a channel. Undefined if no rule asks about it. */
function leastQuorumOf(roster: Roster, channel: string): number | undefined {
  const quorums = clausesOf(roster).flatMap((clauses) =>
    clauses.filter((clause) => clause.channel === channel).map(({ quorum }) => quorum),
  );
  return quorums.length > 0 ? Math.min(...quorums) : undefined;
}

/** Whom a member hides among on one channel, and who together could find its reading. */
export function worstCaseOf(roster: Roster, name: string, channel: Channel): string {
  if (!feeds(name, channel)) return 'You do not feed it.';
  if (!roster.committee) {
    const partners = neighboursOf(roster, name).map((member) => member.name);
    if (partners.length === 0) return 'You exchange with nobody yet.';
    return `You exchange with ${firstFew(partners, MOST_NAMED)}. Any one of them that lies could find your reading.`;
  }
  const group = groupOf(roster, channel.name, name);
  if (!group) {
    const quorum = leastQuorumOf(roster, channel.name);
    if (quorum === undefined) return 'No rule asks about it.';
    return (
      `You hide among whoever is counted, who may be just ${quorum - 1} others. ` +
      "The hub's owner with one node could find your reading while it is steady."
    );
  }
  const others = group.filter((member) => member !== name);
  const names = firstFew(others, MOST_NAMED);
  if (group.length < LEAST_CONTRIBUTORS)
    return `Your group${names && `, with ${names},`} is too small, and is not counted.`;
  const all = others.length > 2 ? `all ${others.length}` : 'both';
  // The hub needs no consent to revoke every other group.
  const short = isShort(roster, group, groupsOf(roster, channel.name) ?? [])
    ? ' The group is under groupSize, and so is out, unless it becomes the only one.'
    : '';
  return (
    `You hide among ${names}. Your reading follows from the group's sum if ${all} of them are in league ` +
    `or their readings are known. Your steps show where they stand out.${short}`
  );
}

/** The channels that a member feeds, if its group is not the same on all of them. */
export function unevenChannelsOf(roster: Roster, name: string): string[] {
  const fed = roster.channels.filter((channel) => feeds(name, channel)).map((channel) => channel.name);
  const groups = new Set(fed.map((channel) => groupOf(roster, channel, name)?.join()));
  return groups.size > 1 ? fed : [];
}

/** Each way in which a member has fewer to hide among than before. */
export function shrinkingOf(name: string, before: Roster, after: Roster): string[] {
  if (!memberOf(before, name) || !memberOf(after, name)) return [];
  return after.channels
    .filter((channel) => feeds(name, channel))
    .flatMap(({ name: channel }) => {
      const [had, has] = [before, after].map((roster) => groupOf(roster, channel, name)?.length);
      const [took, takes] = [before, after].map((roster) => leastQuorumOf(roster, channel));
      return [
        had && !has && `this node no longer has a group for ${channel}`,
        had &&
          has &&
          has < had &&
          `this node's group for ${channel} has shrunk from ${had} members to ${has}`,
        took && takes && takes < took && `the quorum for ${channel} has shrunk from ${took} to ${takes}`,
      ].filter((text) => typeof text === 'string');
    });
}
