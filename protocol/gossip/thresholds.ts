import { at } from '../crypto/bytes.js';
import { type Plain, quantize, type Rule, thresholdAfter, thresholdFault } from '../roster/channel.js';
import { channelIndexOf } from '../roster/members.js';
import type { Roster } from '../roster/roster.js';

/** A node's own thresholds, and the last known decision for each rule, which hysteresis needs. */
export class Thresholds {
  private readonly own: Map<string, number>;
  /** An edited rule starts afresh. */
  private readonly last = new Map<string, { rule: string; isOn: boolean }>();

  constructor(own: Record<string, number> = {}) {
    this.own = new Map(Object.entries(own));
  }

  /** The threshold to ask with, or what is wrong with this node's own. */
  next(roster: Roster, rule: Rule): Plain | string {
    const channel = at(roster.channels, channelIndexOf(roster, rule));
    const threshold = this.own.get(rule.name) ?? rule.threshold;
    const fault = thresholdFault(channel, threshold, rule.hysteresis);
    if (fault) return `this node's own threshold is unusable: ${fault}`;
    const last = this.last.get(rule.name);
    return quantize(
      channel,
      thresholdAfter(rule, threshold, last?.rule === JSON.stringify(rule) && last.isOn),
    );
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
