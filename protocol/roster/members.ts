// Questions about a roster. Apart from its schema, so that the state machine's thread need not load that.

import { hash } from 'node:crypto';
import { at } from '../crypto/bytes.js';
import { channelFields } from './channel.js';
import { conditionsOf, type Rule } from './rules.js';
import type { Member, Roster } from './schema.js';

/** All that a rule means, in an order that no parser changes. */
export function fieldsOf(rule: Rule): unknown[] {
  const fields = conditionsOf(rule).flatMap((c) => [c.channel, c.direction, c.threshold, c.hysteresis]);
  const newer = [
    'join' in rule ? rule.join : undefined,
    rule.minContributors,
    ...conditionsOf(rule).flatMap((c) => [c.of, c.atLeast]),
  ];
  return [rule.name, ...fields, ...(newer.some((field) => field !== undefined) ? [newer] : [])];
}

/**
 * Nodes exchange only under equal digests. It covers what they must agree on, field by field,
 * so that releases that know more or fewer optional fields still agree.
 * Before format 3 it has 64 bits, so a hub can find two rosters that share one.
 */
export function digestOf(roster: Roster): string {
  const agreed = [
    [roster.network, roster.period, roster.suite, roster.minContributors],
    roster.channels.map(channelFields),
    roster.rules.map(fieldsOf),
    roster.members.map((m) => [m.name, m.boxKey, m.suiteKey, m.neighbours]),
    ...(roster.format === 1 ? [] : [[roster.committee?.collusion, roster.whenUnsettled, roster.headcount]]),
    ...(roster.format < 3 ? [] : [[roster.format, roster.mode, roster.groupSize, roster.groups]]),
  ];
  return hash('sha256', JSON.stringify(agreed)).slice(0, 2 * digestBytesOf(roster));
}

export function digestBytesOf({ format }: Roster): number {
  return format < 3 ? 8 : 32;
}

export function memberOf(roster: Roster, name: string): Member | undefined {
  return roster.members.find((member) => member.name === name);
}

export function neighboursOf(roster: Roster, name: string): Member[] {
  return memberOf(roster, name)?.neighbours.map((index) => at(roster.members, index)) ?? [];
}

/** A committee has no re-encryption keys, so its `mode` waits for a return to gossip. */
export function hasDealer({ mode, committee }: Pick<Roster, 'mode' | 'committee'>): boolean {
  return mode === 'dealer' && !committee;
}

/** A full committee's size. */
export function seatsOf({ collusion }: NonNullable<Roster['committee']>, members: number): number {
  return collusion === 'all' ? members : Math.min(collusion + 1, members);
}

/** Bits enough for a sum less its bound, with the sign. */
export function widthOf(members: number, steps: number): number {
  return (members * steps + 1).toString(2).length + 1;
}
