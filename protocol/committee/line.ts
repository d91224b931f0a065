import { hash } from 'node:crypto';
import { at } from '../crypto/bytes.js';
import type { Roster } from '../roster/roster.js';

/** The order in which members take seats. It rests on their names alone, so it holds when others come or go. */
export interface Line {
  /** Places in the roster, the first in line first. */
  order: number[];
  /** Which of two members offers their base transfers. Each does so for about half of its pairs. */
  offers(member: number, other: number): boolean;
}

export function lineOf({
  network,
  members,
}: Pick<Roster, 'network'> & { members: { name: string }[] }): Line {
  const lots = members.map(({ name }) => hash('sha256', `line ${network} ${name}`));
  const isBefore = (a: number, b: number): boolean => at(lots, a) < at(lots, b);
  const isOdd = (member: number): boolean => at(lots, member).charAt(63) >= '8';
  return {
    order: [...members.keys()].sort((a, b) => (isBefore(a, b) ? -1 : 1)),
    offers: (member, other) => isBefore(member, other) === (isOdd(member) === isOdd(other)),
  };
}
