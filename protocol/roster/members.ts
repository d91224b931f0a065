// Questions about a roster. Apart from its schema, so that the state machine's thread need not load that.
import { hash } from 'node:crypto';
import { at } from '../crypto/bytes.js';
import type { Member, Roster } from './roster.js';

/**
 * Nodes exchange only under equal digests. It covers what they must agree on, field by field,
 * so that releases that know more or fewer optional fields still agree.
 */
export function digestOf(roster: Roster): string {
  const agreed = [
    [roster.network, roster.period, roster.suite, roster.minContributors],
    roster.channels.map((c) => [c.name, c.unit ?? '', c.min, c.max, c.resolution, c.tolerance]),
    roster.rules.map((r) => [r.name, r.channel, r.direction, r.threshold, r.hysteresis]),
    roster.members.map((m) => [m.name, m.boxKey, m.suiteKey, m.neighbours]),
  ];
  return hash('sha256', JSON.stringify(agreed)).slice(0, 16);
}

export function memberOf(roster: Roster, name: string): Member | undefined {
  return roster.members.find((member) => member.name === name);
}

export function neighboursOf(roster: Roster, name: string): Member[] {
  return memberOf(roster, name)?.neighbours.map((index) => at(roster.members, index)) ?? [];
}

export function channelIndexOf(roster: Roster, rule: { channel: string }): number {
  return roster.channels.findIndex(({ name }) => name === rule.channel);
}
