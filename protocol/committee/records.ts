// From a sitting's result to what a node publishes.
import { firstFew, firstFewPhrases } from '../../input/text.js';
import { at, bitAt } from '../crypto/bytes.js';
import type { DecisionRecord } from '../record.js';
import { type Readings, roundUp } from '../roster/channel.js';
import { countedOf, feeds, unitsOf } from '../roster/groups.js';
import { NEWEST_FORMAT } from '../roster/limits.js';
import type { Roster } from '../roster/roster.js';
import { type Clause, ownThresholdFault, type Rule } from '../roster/rules.js';
import { questionOf, tooFew, unusableThreshold, withNames } from '../roster/words.js';
import type { Context } from './context.js';
import type { Result } from './messages.js';

/** With the member that it came from. */
type Heard = Result & { from: number };

/** A group in which a reading was not counted, and words such as "flat-2 and flat-5 wait for flat-7". */
interface Waiting {
  waiting: number[];
  words: string;
}

/** A record names so many groups that are out. */
const MOST_NAMED = 4;

/** Each reading, and the threshold, is quantized to within half a step. */
function errorOf({ of, range }: Clause, contributors: number): number {
  if (of !== 'total') return range.resolution;
  return roundUp(Number((((contributors + 1) / 2) * range.resolution).toPrecision(12)));
}

const hasRead =
  (result: Result | undefined, source: number) =>
  (member: number): boolean =>
    result !== undefined && bitAt(at(result.counted, source), member) === 1;

function listed({ members }: Roster, places: number[]): string {
  return firstFew(places.map((place) => at(members, place).name)).replace(/, (?=[^ ]+$)/, ' and ');
}

function waitsOf(roster: Roster, source: number, result: Result | undefined): Waiting[] {
  const isThere = hasRead(result, source);
  return unitsOf(roster, source).flatMap(({ members, isShort }) => {
    const [waiting, missing] = [members.filter(isThere), members.filter((member) => !isThere(member))];
    if (waiting.length === 0 || (missing.length === 0 && !isShort)) return [];
    const sake = isShort ? 'a larger group' : listed(roster, missing);
    return {
      waiting,
      words: `${listed(roster, waiting)} wait${waiting.length === 1 ? 's' : ''} for ${sake}`,
    };
  });
}

function outOf(clauses: Clause[], waits: Waiting[][]): string {
  const all = new Set(clauses.flatMap(({ source }) => at(waits, source).map(({ words }) => words)));
  return firstFewPhrases([...all], MOST_NAMED);
}

/** Why a rule is unknown. With a result, it is for the clause that is `short`. */
function reasonOf(
  { plan, peers, links }: Context,
  cause: string,
  result: Result | undefined,
  short: Clause | undefined,
): string {
  const names = (test: (member: number, name: string) => boolean): string[] =>
    plan.roster.members
      .filter(({ name }, member) => (!short || feeds(name, short.range)) && test(member, name))
      .map(({ name }) => name);
  const isHeard = (member: number): boolean =>
    result ? bitAt(result.heard, member) === 1 : member === peers.self || peers.isReady(member);
  return withNames(
    cause,
    {
      offline: names((member, name) => !isHeard(member) && !links.online.has(name)),
      'not heard from': names((member, name) => !isHeard(member) && links.online.has(name)),
      'no reading': names(
        (member) => short !== undefined && isHeard(member) && !hasRead(result, short.source)(member),
      ),
    },
    links.abstaining,
  );
}

/** One for each rule. Without a result, all are unknown. */
function recordsOf(
  context: Context,
  result: Heard | undefined,
  waits: Waiting[][],
  ms: number,
): DecisionRecord[] {
  const { plan, peers, round } = context;
  const { roster } = plan;
  const counts = roster.channels.map((_, source) => countedOf(roster, source, hasRead(result, source)).size);
  const countOf = ({ source }: Clause): number => at(counts, source);

  return roster.rules.map((rule, index) => {
    const clauses = at(plan.clauses, index);
    const short = result && clauses.find((clause) => countOf(clause) < clause.quorum);
    const cause = short ? tooFew(countOf(short), short.quorum) : 'no sitting finished in time';
    const out = outOf(clauses, waits);
    return {
      round,
      node: peers.nameOf(peers.self),
      rule: rule.name,
      question: questionOf(rule, roster.channels),
      ...(result && !short
        ? { decision: bitAt(result.bits, index) === 1 }
        : { decision: null, reason: reasonOf(context, cause, result, short) + (out ? `; ${out}` : '') }),
      contributors: Math.min(...clauses.map(countOf)),
      members: roster.members.length,
      error: Math.max(...clauses.map((clause) => errorOf(clause, countOf(clause)))),
      exchanges: 0,
      partners: result?.seats.map((seat) => peers.nameOf(seat)) ?? [],
      ...(result && { from: peers.nameOf(result.from) }),
      ...(out && { out }),
      speaks: NEWEST_FORMAT,
      ms,
    };
  });
}

/** Tells the member of each channel that it had read, and in which the result does not count it. */
function sayIfLeftOut(
  { plan, peers, round, emit }: Context,
  result: Heard,
  waits: Waiting[][],
  readings: Readings,
): void {
  const { roster } = plan;
  for (const source of new Set(plan.lanes.map((lane) => lane.source))) {
    const channel = at(roster.channels, source).name;
    if (!Number.isFinite(readings[channel])) continue;
    const why = hasRead(result, source)(peers.self)
      ? at(waits, source).find(({ waiting }) => waiting.includes(peers.self))?.words
      : `the result from ${peers.nameOf(result.from)} does not list it`;
    if (why) emit({ type: 'left-out', round, channel, why });
  }
}

/** A node that was set up for another threshold must not act on the committee's answer. */
function withOwnThreshold({ plan, thresholds }: Context, rule: Rule, record: DecisionRecord): DecisionRecord {
  const fault =
    Object.hasOwn(thresholds, rule.name) && ownThresholdFault(plan.roster, rule, thresholds[rule.name] ?? 0);
  return fault ? { ...record, decision: null, reason: unusableThreshold(fault) } : record;
}

/** True if any rule is decided. */
export function publish(
  context: Context,
  result: Heard | undefined,
  readings: Readings | undefined,
  ms: number,
): boolean {
  const { plan, hysteresis, round, emit } = context;
  const waits = plan.roster.channels.map((_, source) => waitsOf(plan.roster, source, result));
  const records = recordsOf(context, result, waits, Math.round(ms));
  for (const [i, record] of records.entries()) {
    const rule = at(plan.roster.rules, i);
    if (record.decision !== null) hysteresis.remember(rule, record.decision, round);
    emit({ type: 'decision', record: withOwnThreshold(context, rule, record) });
  }
  if (result && readings) sayIfLeftOut(context, result, waits, readings);
  return records.some(({ decision }) => decision !== null);
}
