// Judges a run from outside, by what the nodes send and publish. Each protocol has a judge of its own.
import { NO_ID } from '../../../protocol/link/messages.js';
import { fieldsOf } from '../../../protocol/roster/members.js';
import { heard } from '../tap.js';
import { CommitteeJudge } from './committee-judge.js';
import { GossipJudge } from './gossip-judge.js';

/** More events than this at one node in one round is a loop. */
const MOST_EVENTS = 50_000;

function demand(isSo, complaint) {
  if (!isSo) throw new Error(complaint);
}

const textOf = (rule) => JSON.stringify(fieldsOf(rule));

/** One member from a start to a crash. */
class Life {
  round = 0;
  events = 0;
  /** Its readings, by round. */
  sources = new Map();

  constructor(membership, thresholds, remembered) {
    Object.assign(this, { name: membership.name, membership, thresholds });
    this.given = new WeakMap([[membership.roster, membership]]);
    this.last = new Map(remembered.map((entry) => [entry.name, { ...entry, round: 0 }]));
  }

  get roster() {
    return this.membership.roster;
  }

  /** Its last decision, with round 0 if that is from disk or from another member. */
  lastOf(rule) {
    const last = this.last.get(rule.name);
    return last?.rule === textOf(rule) ? last : { isOn: false, round: -1 };
  }
}

export class Checker {
  /** The present life of each member. */
  lives = new Map();
  /** Rounds of the network, known and unknown decisions, and the kinds of message sent. */
  tally = { rounds: 0, known: 0, unknown: 0, kinds: new Set() };
  /** Causes of dropped messages that honest members can bring about. */
  excused = new Set(['stale']);
  /** Both judges of each round. */
  judges = new Map();
  seen = new WeakSet();

  /** Before a node starts or restarts. */
  born(membership, { thresholds = {}, remembered = [] }) {
    this.lives.set(membership.name, new Life(membership, thresholds, remembered));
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
    const cause = event.bytes && heard(event.bytes);
    const kinds = [];
    for (const output of outputs) {
      if (output.type === 'send' && !this.seen.has(output.bytes)) kinds.push(this.onSend(life, output));
      else if (output.type === 'round') this.onRound(life, output);
      else if (output.type === 'decision') this.onRecord(life, output.record, cause);
      else if (output.what === 'exchange') life.judge.onExchange(life);
      else if (output.type === 'roster') this.onRoster(life, output.roster);
      else if (output.type === 'flip' && cause?.kind === 'outdated') this.onNews(life, output.remembered);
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

  onNews(life, remembered) {
    for (const entry of remembered) {
      const last = life.last.get(entry.name);
      if (last?.rule !== entry.rule || last.isOn !== entry.isOn)
        life.last.set(entry.name, { ...entry, round: 0 });
    }
  }

  onRound(life, { round, replaces }) {
    if (replaces) {
      demand(!life.hasRecord, `${life.name} dropped a round that had a record`);
      demand(!life.isSpent, `${life.name} dropped a round that had its reading`);
    } else {
      demand(!life.owed?.size, `${life.name} left round ${life.round} without a record for every rule`);
      life.past = life.round;
    }
    demand(round > life.past, `${life.name} went back from round ${life.past} to ${round}`);
    const owed = new Set(life.roster.rules.map((rule) => rule.name));
    Object.assign(life, {
      round,
      owed,
      events: 0,
      hasRecord: false,
      isSpent: false,
      source: life.sources.get(round),
    });
    life.sources.delete(round);
    if (!this.judges.has(round)) {
      this.tally.rounds++;
      this.judges.set(round, { gossip: new GossipJudge(demand), committee: new CommitteeJudge(demand) });
      const oldest = Math.min(...[...this.lives.values()].map((each) => each.round));
      for (const old of this.judges.keys()) if (old < oldest) this.judges.delete(old);
    }
    life.judge = this.judges.get(round)[life.roster.committee ? 'committee' : 'gossip'];
    life.judge.onRound(life);
  }

  onSend(life, { bytes }) {
    const message = heard(bytes);
    this.seen.add(bytes);
    this.tally.kinds.add(message.kind);
    // An advance is all pad, unless a Part 2 follows it.
    life.isSpent ||=
      ['part1', 'part2', 'contribute', 'share'].includes(message.kind) && message.receiver !== NO_ID;
    life.judge?.onSend(life, message);
    return message.kind;
  }

  onRecord(life, record, cause) {
    const check = (isSo, complaint) => isSo || demand(false, `${complaint}: ${JSON.stringify(record)}`);
    check(record.round === life.round && life.owed.delete(record.rule), 'a record is late or repeated');
    check(record.decision !== null || record.reason, 'an unknown decision has no reason');
    life.hasRecord = true;
    const rule = life.roster.rules.find(({ name }) => name === record.rule);
    this.tally[record.decision === null ? 'unknown' : 'known']++;
    life.judge.onRecord(life, rule, record, check, cause);
    if (record.decision !== null)
      life.last.set(rule.name, { rule: textOf(rule), isOn: record.decision, round: life.round });
  }
}
