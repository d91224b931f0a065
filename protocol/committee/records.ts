// From a sitting's result to what a node publishes.
import { at, bitAt } from '../crypto/bytes.js';
import type { DecisionRecord } from '../record.js';
import { roundUp } from '../roster/channel.js';
import { type Clause, ownThresholdFault } from '../roster/rules.js';
import { questionOf, tooFew, unusableThreshold, withNames } from '../roster/words.js';
import type { Context } from './context.js';
import type { Result } from './messages.js';

/** Each reading, and the threshold, is quantized to within half a step. */
function errorOf({ of, range }: Clause, contributors: number): number {
  if (of !== 'total') return range.resolution;
  return roundUp(Number((((contributors + 1) / 2) * range.resolution).toPrecision(12)));
}

/** One for each rule. Without a result, all are unknown. */
function recordsOf(
  { plan, peers, links, round }: Context,
  result: Result | undefined,
  ms: number,
): DecisionRecord[] {
  const { members, rules, channels } = plan.roster;
  const names = (test: (member: number, name: string) => unknown): string[] =>
    members.filter(({ name }, member) => test(member, name)).map(({ name }) => name);
  const isCounted = ({ source }: Clause, member: number): number =>
    result ? bitAt(at(result.counted, source), member) : 0;
  const isHeard = (member: number): boolean =>
    result ? bitAt(result.heard, member) === 1 : member === peers.self || peers.isReady(member);

  return rules.map((rule, index) => {
    const clauses = at(plan.clauses, index).map((clause) => ({
      clause,
      contributors: members.reduce((count, _, member) => count + isCounted(clause, member), 0),
    }));
    const short = clauses.find(({ clause, contributors }) => contributors < clause.quorum);
    let verdict: Pick<DecisionRecord, 'decision' | 'reason'>;
    if (result && !short) verdict = { decision: bitAt(result.bits, index) === 1 };
    else {
      const cause =
        result && short ? tooFew(short.contributors, short.clause.quorum) : 'no sitting finished in time';
      const reason = withNames(
        cause,
        {
          offline: names((member, name) => !isHeard(member) && !links.online.has(name)),
          'not heard from': names((member, name) => !isHeard(member) && links.online.has(name)),
          'no reading': names(
            (member) => result && short && isHeard(member) && !isCounted(short.clause, member),
          ),
        },
        links.abstaining,
      );
      verdict = { decision: null, reason };
    }
    return {
      round,
      node: peers.nameOf(peers.self),
      rule: rule.name,
      question: questionOf(rule, channels),
      ...verdict,
      contributors: Math.min(...clauses.map(({ contributors }) => contributors)),
      members: members.length,
      error: Math.max(...clauses.map(({ clause, contributors }) => errorOf(clause, contributors))),
      exchanges: 0,
      partners: result?.seats.map((seat) => peers.nameOf(seat)) ?? [],
      ms,
    };
  });
}

/** A node that was set up for another threshold must not act on the committee's answer. */
function withOwnThreshold({ plan: { roster }, thresholds }: Context, record: DecisionRecord): DecisionRecord {
  const rule =
    Object.hasOwn(thresholds, record.rule) && roster.rules.find(({ name }) => name === record.rule);
  const fault = rule && ownThresholdFault(roster, rule, thresholds[rule.name] ?? 0);
  return fault ? { ...record, decision: null, reason: unusableThreshold(fault) } : record;
}

/** True if any rule is decided. */
export function publish(context: Context, result: Result | undefined, ms: number): boolean {
  const { plan, hysteresis, round, emit } = context;
  const records = recordsOf(context, result, Math.round(ms));
  for (const [i, record] of records.entries()) {
    if (record.decision !== null) hysteresis.remember(at(plan.roster.rules, i), record.decision, round);
    emit({ type: 'decision', record: withOwnThreshold(context, record) });
  }
  return records.some(({ decision }) => decision !== null);
}
