import { at } from '../crypto/bytes.js';
import type { Id } from '../link/messages.js';
import type { Roster } from '../roster/roster.js';
import { type Clause, clausesOf } from '../roster/rules.js';
import { type Comparison, widthOf } from './comparison.js';
import type { Context } from './context.js';

const VOTE = { min: 0, max: 1, resolution: 1 };

/** On gossip, a rule has one condition. */
export function clauseOf(roster: Roster, rule: number): Clause {
  return at(at(clausesOf(roster), rule), 0);
}

/** `ids` are the link's two, the asker's first, and then the base transfers' and the question's. */
export function comparisonOf(
  { keyring: { roster }, round }: Context,
  rule: number,
  exponent: number,
  ids: [Id, Id, Id, Id],
): Comparison & { lane: number } {
  const { lane, direction, range, atLeast } = clauseOf(roster, rule);
  return {
    lane,
    direction: atLeast === undefined ? direction : 'above',
    width: widthOf(atLeast === undefined ? range : VOTE, exponent),
    context: `${ids.join('')} ${round} ${rule}`,
  };
}
