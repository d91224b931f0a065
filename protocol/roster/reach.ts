// Whether a rule can give both answers.
import { at } from '../crypto/bytes.js';
import { stepsOf } from './channel.js';
import { canMeet, demandOf, waysTo } from './demands.js';
import { LIMITS } from './limits.js';
import { committeeFault, formatOf, type Settings } from './roster.js';
import { type Clause, clausesOf, needsAll, type Rule } from './rules.js';

export function largestRosterOf(settings: Settings): number {
  let size: number = LIMITS.members;
  while (size > 0 && committeeFault(settings, size)) size--;
  return size;
}

/** With the quorum that holds at every size. */
function clausesFor(settings: Settings, rule: Rule): Clause[] {
  return at(
    clausesOf({ ...settings, format: formatOf(settings), version: 0, rules: [rule], members: [] }),
    0,
  );
}

/** The sizes of roster at which some readings give that answer, the least first. */
function* sizesFor(clauses: Clause[], isOn: boolean, wasOn: boolean, largest: number): Generator<number> {
  const ways = waysTo(isOn, clauses).map((way) =>
    [...new Set(way.map(({ range }) => range))].map((range) => ({
      steps: stepsOf(range),
      own: way.filter((clause) => clause.range === range),
      isWhole: clauses.some((clause) => clause.range === range && needsAll(clause.rule, clause)),
      isMet: false,
    })),
  );
  for (let size = Math.max(...clauses.map(({ quorum }) => quorum)); size <= largest; size++) {
    // Unless a channel needs every member, what a smaller roster can do a larger can, with some silent.
    for (const part of ways.flat().filter(({ isWhole, isMet }) => isWhole || !isMet)) {
      const demands = part.own.map((clause) => demandOf(clause, isOn, size, wasOn));
      part.isMet = canMeet(demands, size, part.steps);
    }
    if (ways.some((parts) => parts.every(({ isMet }) => isMet))) yield size;
  }
}

export interface Stuck {
  /** `unknown`: the quorum is out of reach. `latched`: hysteresis keeps it ON, once it is. */
  state: 'unknown' | 'OFF' | 'ON' | 'latched';
  /** The nearest size at which it is not, if there is one. */
  freeAt: number | undefined;
}

export const STUCK_WORDS: Record<Stuck['state'], string> = {
  unknown: 'can never be ON or OFF',
  OFF: 'can never be ON',
  ON: 'can never be OFF',
  latched: 'can never be OFF again once it is ON',
};

/** The state that a rule cannot leave with so many members, or with no `size` at any size. */
export function stuckOf(settings: Settings, rule: Rule, size?: number): Stuck | undefined {
  const clauses = clausesFor(settings, rule);
  const largest = largestRosterOf(settings);
  const quorum = Math.max(...clauses.map((clause) => clause.quorum));
  if (quorum > (size ?? largest)) return { state: 'unknown', freeAt: quorum > largest ? undefined : quorum };
  const moves = [
    ['OFF', true, false],
    ['ON', false, false],
    ['latched', false, true],
  ] as const;
  for (const [state, isOn, wasOn] of moves) {
    let freeAt: number | undefined;
    for (const other of sizesFor(clauses, isOn, wasOn, largest)) {
      freeAt = other;
      if (other >= (size ?? 0)) break;
    }
    if (freeAt === undefined || freeAt !== (size ?? freeAt)) return { state, freeAt };
  }
  return undefined;
}

/** Why no size of roster can make use of this rule, if none can. */
export function reachFault(settings: Settings, rule: Rule): string | undefined {
  const { state } = stuckOf(settings, rule) ?? {};
  if (!state) return undefined;
  const most = `${largestRosterOf(settings)} members, which is the most`;
  const isCount = 'atLeast' in rule && rule.atLeast !== undefined;
  const cure = {
    unknown: `it needs more readings than come from ${most}: lower minContributors`,
    OFF: 'join' in rule ? 'no readings meet its conditions' : 'no readings get past its threshold',
    ON: 'join' in rule ? 'all readings meet its conditions' : 'all readings are past its threshold',
    latched: 'no readings get back past its hysteresis: lower that',
  }[state];
  const check = `, with up to ${most}: check ${isCount ? 'atLeast, ' : ''}above or below, and the channel's range`;
  return `this rule ${STUCK_WORDS[state]}, since ${cure}${state === 'ON' || state === 'OFF' ? check : ''}`;
}
