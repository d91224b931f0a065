import type { Rule } from './roster/channel.js';
import type { Roster } from './roster/roster.js';

/** The last known decision for each rule. An edited rule starts afresh. */
export class Hysteresis {
  private readonly last = new Map<string, { rule: string; isOn: boolean }>();

  isOn(rule: Rule): boolean {
    const last = this.last.get(rule.name);
    return last?.rule === JSON.stringify(rule) && last.isOn;
  }

  /** A rule that is taken out and later put back starts afresh. */
  keepOnly({ rules }: Roster): void {
    for (const name of this.last.keys())
      if (!rules.some((rule) => rule.name === name)) this.last.delete(name);
  }

  remember(rule: Rule, isOn: boolean): void {
    this.last.set(rule.name, { rule: JSON.stringify(rule), isOn });
  }
}
