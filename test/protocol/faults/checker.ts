// Judges a run from outside. It reads the wire, and keeps beside each node's blinded state the true weight
// of every reading in it. It takes nothing from the mix, which is the thing on trial.
import { envelopeOf } from '../wiretap.js';

const QUORUM_SKEW = 0.2;
const SLACK = 1e-9;

/** More events than this at one node in one round is a loop. */
const MOST_EVENTS = 50_000;

function demand(isSo, complaint) {
  if (!isSo) throw new Error(complaint);
}

function average(own, theirs) {
  const shadow = new Map();
  for (const side of [own, theirs]) {
    for (const [source, weight] of side) shadow.set(source, (shadow.get(source) ?? 0) + weight / 2);
  }
  const members = new Set([...shadow.keys()].map(({ member }) => member));
  demand(members.size === shadow.size, 'a state holds two readings of one member');
  return shadow;
}

function truthOf(shadow, { name, min, max }) {
  const terms = [...shadow]
    .filter(([{ readings }]) => readings[name] !== undefined)
    .map(([{ readings }, weight]) => ({ value: Math.min(Math.max(readings[name], min), max), weight }));
  const sum = (term) => terms.reduce((total, each) => total + term(each), 0);
  const [count, total] = [terms.length, sum(({ weight }) => weight)];
  return {
    count,
    mean: sum(({ value }) => value) / count,
    state: sum(({ value, weight }) => value * weight) / total,
    skew: sum(({ weight }) => Math.abs(weight / total - 1 / count)) / 2,
  };
}

export class Checker {
  /** The present life of each member. */
  lives = new Map();
  /** Rounds of the network, known and unknown decisions, and the kinds of message sent. */
  tally = { rounds: 0, known: 0, unknown: 0, kinds: new Set() };
  /** Causes of dropped messages that honest members can bring about. */
  excused = new Set(['stale']);
  /** The shadow behind each Part 1, by round and ids. */
  offers = new Map();
  /** The kind of each message, by its bytes. */
  seen = new WeakMap();

  /** Before a node starts or restarts. */
  born(membership, thresholds = {}) {
    const given = new WeakMap([[membership.roster, membership]]);
    this.lives.set(membership.name, {
      thresholds,
      given,
      membership,
      round: 0,
      events: 0,
      last: new Map(),
      sources: new Map(),
    });
  }

  /** Whenever a node reads its sensors. One that thaws can do so for two rounds in one step. */
  read(member, round, readings) {
    this.lives.get(member).sources.set(round, { member, readings });
    return readings;
  }

  /** Returns the kinds of the new messages among the outputs. */
  observe(name, event, outputs) {
    const life = this.lives.get(name);
    demand(++life.events < MOST_EVENTS, `${name} spins in round ${life.round}`);
    if (event.type === 'membership') life.given.set(event.membership.roster, event.membership);
    const kinds = [];
    for (const output of outputs) {
      if (output.type === 'send' && !this.seen.has(output.bytes)) kinds.push(this.onSend(name, life, output));
      else if (output.type === 'round') this.onRound(name, life, output.round);
      else if (output.type === 'decision') this.judge(life, output.record);
      else if (output.type === 'count' && output.what === 'exchange') this.onExchange(life);
      else if (output.type === 'roster') this.onRoster(life, output.roster);
      else if (output.type === 'dropped') {
        demand(
          this.excused.has(output.cause),
          `${name} took ${output.from} for ${output.cause}: ${output.detail}`,
        );
      }
    }
    return kinds;
  }

  onRoster(life, roster) {
    life.membership = life.given.get(roster);
    life.last = new Map(roster.rules.map(({ name }) => [name, life.last.get(name)]));
  }

  onRound(name, life, round) {
    demand(round > life.round, `${name} went back from round ${life.round} to ${round}`);
    demand(!life.owed?.size, `${name} left round ${life.round} without a record for every rule`);
    const source = life.sources.get(round);
    life.sources.delete(round);
    // A member whose sensors all fail has no reading that could count twice.
    const hasReading = life.membership.roster.channels.some(
      ({ name }) => source?.readings[name] !== undefined,
    );
    life.shadows = [new Map(hasReading ? [[source, 1]] : [])];
    life.owed = new Set(life.membership.roster.rules.map((rule) => rule.name));
    Object.assign(life, { round, events: 0, committed: undefined });
    if (this.offers.has(round)) return;
    this.tally.rounds++;
    this.offers.set(round, new Map());
    const oldest = Math.min(...[...this.lives.values()].map((each) => each.round));
    for (const old of this.offers.keys()) if (old < oldest) this.offers.delete(old);
  }

  onSend(name, life, { to, bytes }) {
    const { kind, read } = envelopeOf(life.membership, name, to, bytes);
    this.seen.set(bytes, kind);
    this.tally.kinds.add(kind);
    if (kind !== 'part1' && kind !== 'part2') return kind;
    const { sender, receiver } = read(life.membership.roster);
    const offers = this.offers.get(life.round);
    const key = `${kind} ${sender} ${receiver}`;
    demand(!offers.has(key), `${name} made ${kind} of one exchange twice`);
    offers.set(key, life.shadows.at(-1));
    if (kind === 'part2') life.committed = offers.get(`part1 ${receiver} ${sender}`);
    return kind;
  }

  onExchange(life) {
    demand(life.committed, `${life.membership.name} applied an exchange twice`);
    life.shadows.push(average(life.shadows.at(-1), life.committed));
    life.committed = undefined;
  }

  judge(life, record) {
    const { roster } = life.membership;
    const check = (isSo, complaint) => isSo || demand(false, `${complaint}: ${JSON.stringify(record)}`);
    check(record.round === life.round && life.owed.delete(record.rule), 'a record is late or repeated');
    const rule = roster.rules.find(({ name }) => name === record.rule);
    const channel = roster.channels.find(({ name }) => name === rule.channel);
    const { count, mean, state, skew } = truthOf(life.shadows[record.exchanges], channel);
    check(record.contributors === count, `there were ${count} contributors`);
    this.tally[record.decision === null ? 'unknown' : 'known']++;
    if (record.decision === null) return check(record.reason, 'an unknown decision has no reason');

    const sign = rule.direction === 'above' ? 1 : -1;
    const last = life.last.get(rule.name);
    const wasOn = last?.rule === JSON.stringify(rule) && last.decision;
    const threshold = (life.thresholds[rule.name] ?? rule.threshold) - (wasOn ? sign * rule.hysteresis : 0);
    life.last.set(rule.name, { rule: JSON.stringify(rule), decision: record.decision });
    const fits = (value, error) =>
      Math.abs(value - threshold) <= error || record.decision === sign * (value - threshold) > 0;
    check(fits(mean, record.error), 'a wrong decision');
    // The promise could hold by luck. These two are why it holds.
    check(fits(state, channel.resolution * 1.01), 'a wrong decision for the true state');
    check(skew * (channel.max - channel.min) <= record.error + SLACK, 'the error is understated');
    check(count >= roster.minContributors && skew <= QUORUM_SKEW + SLACK, 'a decision below the quorum');
  }
}
