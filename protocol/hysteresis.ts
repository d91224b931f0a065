import type { Emit, Remembered } from './events.js';
import { fieldsOf } from './roster/members.js';
import type { Roster } from './roster/roster.js';
import { hasHysteresis, type Rule } from './roster/rules.js';

/** What a node knows of a rule's last decision. */
export interface Side {
  isOn: boolean;
  /** Larger is later: 0 for no decision, 1 for one from disk, and else one more than its round. */
  asOf: number;
}

const UNDECIDED: Side = { isOn: false, asOf: 0 };
const FROM_DISK = 1;

const textOf = (rule: Rule): string => JSON.stringify(fieldsOf(rule));

/** The last known decision for each rule that has hysteresis. An edited rule starts afresh. */
export class Hysteresis {
  private readonly last: Map<string, Remembered[number] & Side>;

  constructor(
    stored: Remembered,
    private readonly emit: Emit,
  ) {
    this.last = new Map(stored.map((entry) => [entry.name, { ...entry, asOf: FROM_DISK }]));
  }

  sideOf(rule: Rule): Side {
    const last = this.last.get(rule.name);
    return last && last.rule === textOf(rule) ? { isOn: last.isOn, asOf: last.asOf } : UNDECIDED;
  }

  /** A rule that is taken out and later put back starts afresh. */
  keepOnly({ rules }: Roster): void {
    const gone = [...this.last.values()].filter(({ name }) => !rules.some((rule) => rule.name === name));
    for (const { name } of gone) this.last.delete(name);
    if (gone.some(({ isOn }) => isOn)) this.announce();
  }

  remember(rule: Rule, isOn: boolean, round: number): void {
    this.learn(rule, { isOn, asOf: FROM_DISK + round });
  }

  /** Takes a side that is no older than its own. */
  learn(rule: Rule, side: Side): void {
    const { name } = rule;
    const own = this.sideOf(rule);
    if (side.asOf < own.asOf) return;
    const wasOn = this.last.get(name)?.isOn ?? false;
    if (hasHysteresis(rule)) this.last.set(name, { name, rule: textOf(rule), ...side });
    else this.last.delete(name);
    if (this.sideOf(rule).isOn !== own.isOn || wasOn !== own.isOn) this.announce();
  }

  private announce(): void {
    this.emit({
      type: 'flip',
      remembered: [...this.last.values()].map(({ name, rule, isOn }) => ({ name, rule, isOn })),
    });
  }
}
