import type { DecisionRecord } from '../../protocol/record.js';
import { LIMITS } from '../../protocol/roster/limits.js';

export const ROUNDS_KEPT = 60;

/**
 * The latest rounds' decisions. Rounds stand in the order they were first heard of, since their
 * numbers start again when a whole network does.
 */
export class Timeline {
  private readonly columns: { round: number; time: number | null; marks: Map<string, string> }[] = [];

  /** A retained record has no `time`: it may be of any age. */
  add({ round, rule, node, decision }: DecisionRecord, time: number | null = null): void {
    // A member that has not accepted the terms is in no round.
    if (round === 0) return;
    const key = `${rule}/${node}`;
    const latest = this.columns.findLast((column) => column.round === round || column.marks.has(key));
    const column = latest?.round === round ? latest : { round, time, marks: new Map<string, string>() };
    if (column !== latest) this.columns.push(column);
    if (this.columns.length > ROUNDS_KEPT) this.columns.shift();
    if (column.marks.size >= LIMITS.members * LIMITS.rules) return;
    column.marks.set(key, decision === null ? '?' : String(Number(decision)));
  }

  rounds(): number[] {
    return this.columns.map(({ round }) => round);
  }

  times(): (number | null)[] {
    return this.columns.map(({ time }) => time);
  }

  historyOf(rule: string, node: string): string {
    const key = `${rule}/${node}`;
    return this.columns.map(({ marks }) => marks.get(key) ?? ' ').join('');
  }
}
