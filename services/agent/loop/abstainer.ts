import type { Event, Output } from '../../../protocol/events.js';
import { NEWEST_FORMAT } from '../../../protocol/roster/limits.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { questionOf } from '../../../protocol/roster/words.js';

/**
 * Stands in for the node under terms that it has not accepted. It has no key and reads no sensor,
 * and all that it does is to say "unknown" once a period. It is in no round, so its records have round 0.
 */
export class Abstainer {
  wakeAt = 0;

  constructor(
    private readonly roster: Roster,
    private readonly name: string,
    private readonly reason: string,
  ) {}

  handle(_event: Event, now: number): Output[] {
    if (now < this.wakeAt) return [];
    const { roster, name: node, reason } = this;
    const first: Output[] = this.wakeAt === 0 ? [{ type: 'roster', roster }] : [];
    this.wakeAt = now + roster.period;
    const records = roster.rules.map((rule) => ({
      round: 0,
      node,
      rule: rule.name,
      question: questionOf(rule, roster.channels),
      decision: null,
      reason,
      contributors: 0,
      members: roster.members.length,
      error: 0,
      exchanges: 0,
      partners: [],
      speaks: NEWEST_FORMAT,
      ms: 0,
    }));
    return [...first, ...records.map((record): Output => ({ type: 'decision', record }))];
  }
}
