// A sum gives a reading away only beside a second sum that differs by one member. So the roster divides those
// who feed a channel into fixed groups, and a group is counted whole or not at all.
import { at } from '../crypto/bytes.js';
import type { Channel } from './channel.js';
import { LEAST_CONTRIBUTORS } from './limits.js';
import type { Roster } from './schema.js';

/** Members' names, in order. */
export type Group = string[];

export function feeds(name: string, { without }: Channel): boolean {
  return !without?.includes(name);
}

export function feedersOf({ members }: Pick<Roster, 'members'>, channel: Channel): string[] {
  return members.map(({ name }) => name).filter((name) => feeds(name, channel));
}

/** Undefined without `groupSize`. */
export function groupsOf({ channels, groups }: Roster, channel: string): Group[] | undefined {
  return groups?.[channels.findIndex(({ name }) => name === channel)];
}

export function groupOf(roster: Roster, channel: string, name: string): Group | undefined {
  return groupsOf(roster, channel)?.find((group) => group.includes(name));
}

/** A group that has lost members is out until it has merged. A channel's only group has none to merge with. */
export function isShort({ groupSize }: Roster, group: Group, among: Group[]): boolean {
  return group.length < (among.length > 1 && typeof groupSize === 'number' ? groupSize : LEAST_CONTRIBUTORS);
}

interface Unit {
  /** Places in the roster. */
  members: number[];
  isShort: boolean;
}

const known = new WeakMap<Roster, Unit[][]>();

/** What a channel is counted in: its groups, or else each member that feeds it. */
export function unitsOf(roster: Roster, source: number): Unit[] {
  let units = known.get(roster);
  if (!units) {
    const places = new Map(roster.members.map(({ name }, place) => [name, place]));
    units = roster.channels.map((channel, index) => {
      const groups = roster.groups?.[index];
      return (groups ?? feedersOf(roster, channel).map((name) => [name])).map((group) => ({
        members: group.flatMap((name) => places.get(name) ?? []),
        isShort: groups !== undefined && isShort(roster, group, groups),
      }));
    });
    known.set(roster, units);
  }
  return at(units, source);
}

/** The members whose readings of a channel count, of those that have read it. */
export function countedOf(roster: Roster, source: number, hasRead: (member: number) => boolean): Set<number> {
  const whole = unitsOf(roster, source).filter(({ members, isShort }) => !isShort && members.every(hasRead));
  return new Set(whole.flatMap(({ members }) => members));
}

/** The groups less those who no longer feed the channel, and otherwise as they are. */
export function whatIsLeftOf(groups: Group[], feeders: string[]): Group[] {
  const staying = new Set(feeders);
  return groups.map((group) => group.filter((name) => staying.has(name))).filter(({ length }) => length > 0);
}

/** A newcomer joins the smallest group, a short one merges with the next smallest, and one of twice the size splits. */
export function regroup(earlier: Group[], feeders: string[], size: number | 'all'): Group[] {
  if (size === 'all') return feeders.length > 0 ? [feeders.toSorted()] : [];
  const groups = whatIsLeftOf(earlier, feeders);
  const byName = (a: Group, b: Group): number => (at(a, 0) < at(b, 0) ? -1 : 1);
  const takeSmallest = (): Group => groups.sort((a, b) => a.length - b.length || byName(a, b)).shift() ?? [];

  // Dealt in turn, so that neither half is an earlier group but for one member.
  const put = (group: Group): void => {
    if (group.length < 2 * size) groups.push(group.toSorted());
    else for (const half of [0, 1]) put(group.filter((_, place) => place % 2 === half));
  };

  for (const group of groups.splice(0)) put(group);
  const placed = new Set(groups.flat());
  for (const name of feeders.toSorted()) if (!placed.has(name)) put([...takeSmallest(), name]);
  while (groups.length > 1 && groups.some(({ length }) => length < size))
    put([...takeSmallest(), ...takeSmallest()]);
  return groups.sort(byName);
}

/** Groups go on from those of the `earlier` roster. With none, they follow from the names alone. */
export function withGroups(roster: Roster, earlier?: Roster): Roster {
  const { groupSize, channels } = roster;
  if (groupSize === undefined) return roster;
  // A new channel may be an old one renamed, or read the same thing: other groups would give a second sum.
  const groups = channels.map((channel) => {
    const before = earlier && (groupsOf(earlier, channel.name) ?? earlier.groups?.[0]);
    return regroup(before ?? [], feedersOf(roster, channel), groupSize);
  });
  return { ...roster, groups };
}

export function groupsFault(roster: Roster): string | undefined {
  const { groupSize, groups, channels, committee } = roster;
  if (groupSize === undefined) return groups && 'it has groups, but no groupSize';
  if (!committee) return 'groups need a committee';
  if (groups?.length !== channels.length) return 'each channel needs its groups';
  for (const [source, channel] of channels.entries()) {
    const own = at(groups, source);
    const [grouped, feeders] = [new Set(own.flat()), feedersOf(roster, channel)];
    const subject = `the groups of "${channel.name}"`;
    if (grouped.size < own.flat().length) return `${subject} overlap`;
    const missing = feeders.find((name) => !grouped.has(name));
    if (missing) return `${subject} leave out ${missing}`;
    if (grouped.size > feeders.length) return `${subject} name someone who does not feed it`;
    if (groupSize === 'all' && own.length > 1) return `${subject} are more than one, under "groupSize: all"`;
  }
  return undefined;
}
