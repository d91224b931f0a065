// Wording that the page and the terminal share.
import type { Answer, NodeState, Row } from '../view.js';

export const WORDS: Record<Answer | NodeState, string> = {
  on: 'ON',
  off: 'OFF',
  unknown: 'unknown',
  split: 'split',
  offline: 'offline',
};

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The row that best explains an unknown answer: a node's own word, or else a node that is at least online. */
export function tellingRow(rows: Row[]): Row | undefined {
  return rows.find(({ record }) => record) ?? rows.find(({ state }) => state === 'unknown') ?? rows[0];
}

export function amountOf(value: number, unit: string | undefined): string {
  return unit ? `${value}\u00a0${unit}` : String(value);
}

export function errorOf(error: number, unit: string | undefined): string {
  return `±${amountOf(Number(error.toPrecision(2)), unit)}`;
}
