// Answers that tell something of each single contributor.
import { at } from '../crypto/bytes.js';
import { type Channel, stepsOf } from './channel.js';
import { canMeet, type Demand, demandOf, waysTo } from './demands.js';
import { type Clause, thresholdAfter } from './rules.js';
import { pastOf } from './words.js';

export interface Giveaway {
  isOn: boolean;
  /** What anyone who sees the answer then knows. */
  fact: string;
  /** The numbers of contributors with which that is so. */
  from: number;
  to: number;
}

/** Something true of every contributor, and what a single exception to it demands. */
interface Fact {
  words: string;
  exception(contributors: number): Demand;
}

/** A count is about its own threshold. A sum always says a little of each part, so only the ends count. */
function factsOf(range: Channel, clauses: Clause[], wasOn: boolean): Fact[] {
  const counts = clauses.filter(({ atLeast }) => atLeast !== undefined);
  const tenth = Math.floor(stepsOf(range) / 10);
  const within = (end: string): string =>
    `every contributor's ${range.name} is in the ${end} tenth of its range`;
  return [
    ...counts.flatMap((clause): Fact[] => {
      const past = pastOf({ ...clause, threshold: Number(thresholdAfter(clause, wasOn).toPrecision(15)) }, [
        range,
      ]);
      const [all, one] = [
        { ...clause, atLeast: { percent: 100 } },
        { ...clause, atLeast: 1 },
      ];
      return [
        { words: `every contributor reads ${past}`, exception: (m) => demandOf(all, false, m, wasOn) },
        { words: `no contributor reads ${past}`, exception: (m) => demandOf(one, true, m, wasOn) },
      ];
    }),
    { words: within('lowest'), exception: (m) => ({ rank: m, least: tenth + 1 }) },
    { words: within('highest'), exception: () => ({ rank: 1, most: stepsOf(range) - tenth - 1 }) },
  ];
}

/** The first of the facts that the answer proves, with so many contributors. */
function provenFact(
  facts: Fact[],
  ways: Clause[][],
  isOn: boolean,
  contributors: number,
  wasOn: boolean,
): Fact | undefined {
  const steps = stepsOf(at(at(ways, 0), 0).range);
  const isPossible = (demands: Demand[]): boolean => canMeet(demands, contributors, steps);
  const open = ways
    .map((way) => way.map((clause) => demandOf(clause, isOn, contributors, wasOn)))
    .filter(isPossible);
  if (open.length === 0) return undefined;
  return facts.find(({ exception }) => {
    const demand = exception(contributors);
    return !open.some((demands) => isPossible([...demands, demand])) && isPossible([demand]);
  });
}

function giveawaysOn(range: Channel, clauses: Clause[], isOn: boolean, largest: number): Giveaway[] {
  const isOwn = (clause: Clause): boolean => clause.range === range;
  const own = clauses.filter(isOwn);
  const ways = waysTo(isOn, clauses).map((way) => way.filter(isOwn));
  // Another channel may have given the answer.
  if (ways.some((way) => way.length === 0)) return [];
  const sides = own.some(({ hysteresis }) => hysteresis > 0) ? [false, true] : [false];
  const cases = sides.map((wasOn) => ({ wasOn, facts: factsOf(range, own, wasOn) }));
  const found = new Map<string, Giveaway>();
  for (let count = Math.max(...own.map(({ quorum }) => quorum)); count <= largest; count++) {
    let fact: string | undefined;
    for (const { wasOn, facts } of cases) fact ??= provenFact(facts, ways, isOn, count, wasOn)?.words;
    if (fact) found.set(fact, { isOn, fact, from: found.get(fact)?.from ?? count, to: count });
  }
  return [...found.values()];
}

/** Of one rule's clauses, with up to `largest` contributors. */
export function giveawaysOf(clauses: Clause[], largest: number): Giveaway[] {
  const ranges = [...new Set(clauses.map(({ range }) => range))];
  return [true, false].flatMap((isOn) =>
    ranges.flatMap((range) => giveawaysOn(range, clauses, isOn, largest)),
  );
}
