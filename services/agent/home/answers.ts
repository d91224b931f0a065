// Each rule's answer as it stands for the household: what its own broker and its page show.
import type { Output } from '../../../protocol/events.js';
import type { DecisionRecord } from '../../../protocol/record.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { questionOf } from '../../../protocol/roster/words.js';

export type Answer = Pick<DecisionRecord, 'rule' | 'question' | 'decision' | 'reason'>;

const NO_ROUND_YET = 'waiting for the next round';

export class Answers {
  /** The one in force. */
  roster: Roster | undefined;
  private readonly latest = new Map<string, DecisionRecord>();

  /** `obstacle` says why no answer can be known just now, if none can. */
  constructor(private readonly obstacle: () => string | undefined) {}

  onOutput(output: Output): void {
    if (output.type === 'decision') this.latest.set(output.record.rule, output.record);
    if (output.type !== 'roster') return;
    this.roster = output.roster;
    for (const rule of this.latest.keys()) {
      if (!output.roster.rules.some(({ name }) => name === rule)) this.latest.delete(rule);
    }
  }

  /** When an obstacle comes or goes: no answer or reason from before it still holds. */
  forget(): void {
    this.latest.clear();
  }

  list(): Answer[] {
    const { roster } = this;
    const obstacle = this.obstacle();
    return (roster?.rules ?? []).map((rule) => {
      const record = this.latest.get(rule.name);
      const question = record?.question ?? questionOf(rule, roster?.channels ?? []);
      const { decision, reason } =
        record && !obstacle ? record : { decision: null, reason: obstacle ?? NO_ROUND_YET };
      return { rule: rule.name, question, decision, reason };
    });
  }
}
