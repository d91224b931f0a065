// Keeps beside each node's blinded state the true weight of every reading in it.
// It takes nothing from the mix, which is the thing on trial.
import { NO_ID } from '../../../protocol/link/messages.js';
import { channelOf, clamp, holds, quorumOf, thresholdOf } from '../oracle.js';

const QUORUM_SKEW = 0.2;
const SLACK = 1e-9;

function truthOf(shadow, rule, channel) {
  const terms = [...shadow]
    .filter(([{ readings }]) => readings[channel.name] !== undefined)
    .map(([{ readings, sides }, weight]) => ({
      value: clamp(channel, readings[channel.name]),
      wasOn: sides.get(rule.name),
      weight,
    }));
  const sum = (term) => terms.reduce((total, each) => total + term(each), 0);
  const [count, total] = [terms.length, sum(({ weight }) => weight)];
  return {
    terms,
    mean: sum(({ value }) => value) / count,
    state: sum(({ value, weight }) => value * weight) / total,
    skew: sum(({ weight }) => Math.abs(weight / total - 1 / count)) / 2,
  };
}

/** For one round. */
export class GossipJudge {
  /** The shadow behind each Part 1, by its ids. */
  offers = new Map();

  constructor(demand) {
    this.demand = demand;
  }

  onRound(life) {
    const { roster, name: member } = life;
    const fed = roster.channels.filter(({ without = [] }) => !without.includes(member));
    const source = life.source && {
      member,
      readings: Object.fromEntries(fed.map(({ name }) => [name, life.source.readings[name]])),
    };
    // A member whose sensors all fail has no reading that could count twice.
    const hasReading = roster.channels.some(({ name }) => source?.readings[name] !== undefined);
    const sides = new Map(roster.rules.map((rule) => [rule.name, life.lastOf(rule).isOn]));
    life.shadows = [new Map(hasReading ? [[{ ...source, sides }, 1]] : [])];
    life.committed = undefined;
  }

  onSend(life, { kind, sender, receiver }) {
    if (kind !== 'part1' && kind !== 'part2') return;
    const key = `${kind} ${sender} ${receiver}`;
    this.demand(!this.offers.has(key), `${life.name} made ${kind} of one exchange twice`);
    this.offers.set(key, life.shadows.at(-1));
    if (kind !== 'part2') return;
    life.committed =
      this.offers.get(`part1 ${receiver} ${NO_ID}`) ?? this.offers.get(`part1 ${receiver} ${sender}`);
  }

  onExchange(life) {
    this.demand(life.committed, `${life.name} applied an exchange twice`);
    const shadow = new Map();
    for (const side of [life.shadows.at(-1), life.committed]) {
      for (const [source, weight] of side) shadow.set(source, (shadow.get(source) ?? 0) + weight / 2);
    }
    const members = new Set([...shadow.keys()].map(({ member }) => member));
    this.demand(members.size === shadow.size, 'a state holds two readings of one member');
    life.shadows.push(shadow);
    life.committed = undefined;
  }

  onRecord(life, rule, { decision, contributors, error, exchanges }, check) {
    const { roster, thresholds } = life;
    const channel = channelOf(roster, rule);
    const { terms, mean, state, skew } = truthOf(life.shadows[exchanges], rule, channel);
    check(contributors === terms.length, `there were ${terms.length} contributors`);
    if (decision === null) return;
    if (rule.atLeast) check(decision === holds(rule, channel, terms), 'a wrong decision on a count');
    else {
      const scale = rule.of === 'total' ? contributors : 1;
      const asked = { ...rule, threshold: thresholds[rule.name] ?? rule.threshold };
      const threshold = thresholdOf(asked, life.lastOf(rule).isOn) / scale;
      const fits = (value, margin) =>
        Math.abs(value - threshold) <= margin ||
        decision === (rule.direction === 'above' ? value > threshold : value < threshold);
      check(fits(mean, error / scale), 'a wrong decision');
      // The promise could hold by luck. These two are why it holds.
      check(fits(state, channel.resolution * 1.01), 'a wrong decision for the true state');
      const drift = skew * (channel.max - channel.min);
      check(drift <= error / scale + SLACK, 'the error is understated');
      const mayBeRough = !roster.whenUnsettled && rule.of !== 'total';
      check(mayBeRough || drift <= channel.tolerance + SLACK, 'a decision past the tolerance');
    }
    const isQuorate = contributors >= quorumOf(roster, rule, rule) && skew <= QUORUM_SKEW + SLACK;
    check(isQuorate, 'a decision below the quorum');
  }
}
