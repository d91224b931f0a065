// Wording that the page and the terminal share.
import type { DecisionRecord } from '../../../protocol/record.js';
import type { Answer, NodeState, Row, RuleView, View } from '../view.js';

export const WORDS: Record<Answer | NodeState, string> = {
  on: 'ON',
  off: 'OFF',
  unknown: 'unknown',
  split: 'split',
  offline: 'offline',
};

export const byName: (a: string, b: string) => number = new Intl.Collator('en', { numeric: true }).compare;

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The row that best explains an unknown answer: a node's own word, or else a node that is at least online. */
export function tellingRow(rows: Row[]): Row | undefined {
  return rows.find(({ record }) => record) ?? rows.find(({ state }) => state === 'unknown') ?? rows[0];
}

/** A committee's record lists its seats, and gossip has partners only by exchanging. */
export function isOfSitting({ exchanges, partners }: DecisionRecord): boolean {
  return exchanges === 0 && partners.length > 0;
}

export function roleOf(node: string, committee: string[] = []): 'chair' | 'seat' | undefined {
  if (committee[0] === node) return 'chair';
  return committee.includes(node) ? 'seat' : undefined;
}

export function sittingOf([chair, ...seats]: string[]): string {
  if (chair === undefined) return 'No committee has sat';
  return seats.length > 0 ? `Chaired by ${chair}, with ${seats.join(', ')}` : `Chaired by ${chair}`;
}

/** Such as "4 of 5". A member that does not feed the rule is not missing. */
export function readingsOf(
  { contributors, members }: DecisionRecord,
  { feeders }: Pick<RuleView, 'feeders'>,
): string {
  return `${contributors} of ${feeders ?? members}`;
}

/** How many are where, such as ["4 of 5", "online"]. */
export function attendanceOf({ nodes, newcomers }: View): [count: string, state: string][] {
  const online = nodes.filter(({ isOnline }) => isOnline).length;
  const { joining = [], invited = [] } = newcomers ?? {};
  const counts: [number, string, string][] = [
    [
      nodes.length,
      `${online} of ${nodes.length + joining.length}`,
      joining.length > 0 ? 'taking part' : 'online',
    ],
    [joining.length, `${joining.length}`, 'waiting for consent'],
    [invited.length, `${invited.length}`, 'yet to join'],
  ];
  return counts.filter(([size]) => size > 0).map(([, count, state]) => [count, state]);
}

export function amountOf(value: number, unit: string | undefined): string {
  return unit ? `${value}\u00a0${unit}` : String(value);
}

export function errorOf(error: number, unit: string | undefined): string {
  return `±${amountOf(Number(error.toPrecision(2)), unit)}`;
}
