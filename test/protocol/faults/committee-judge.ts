// Holds each bit against the true readings behind its sitting's last list, with no margin.
import { answerTo, conditionsOf, countedIn } from '../oracle.js';

const MOST_SITTINGS = 3;

const hasHysteresis = (rule) => conditionsOf(rule).some(({ hysteresis }) => hysteresis > 0);

/** For one round. A message that a test has tampered with holds the real one as `honest`. */
export class CommitteeJudge {
  sittings = new Map();

  constructor(demand) {
    this.demand = demand;
  }

  onRound(life) {
    life.joined = new Set();
    life.chaired = undefined;
  }

  onSend(life, sent) {
    const message = sent.honest ?? sent;
    const { kind, sitting: id } = message;
    if (kind === 'call' && !this.sittings.has(id)) {
      const sitting = { ...message, bySalt: new Map(), revision: -1 };
      this.sittings.set(id, sitting);
      sitting.chair = this.partOf(life);
      life.chaired = id;
      for (const [i, rule] of life.roster.rules.entries()) {
        const isAsKnown = !hasHysteresis(rule) || message.sides[i].isOn === life.lastOf(rule).isOn;
        this.demand(isAsKnown, `${life.name} called for a wrong decision on the hysteresis of ${rule.name}`);
      }
    } else if (kind === 'contribute') {
      const { seats, bySalt } = this.sittings.get(id);
      const { members, committee } = life.roster;
      const size = Math.min(members.length, committee.collusion === 'all' ? 32 : committee.collusion + 1);
      const sits = seats.some((seat) => members[seat].name === life.name);
      this.demand(sits || seats.length === size, `${life.name} contributed to a short committee`);
      bySalt.set(message.salt.toString('hex'), this.join(life, id));
    } else if (kind === 'list') {
      const sitting = this.sittings.get(id);
      // A call can fail before the chair has answered it. Its own reading is in once it lists.
      if (!life.joined.has(id)) this.join(life, id);
      if (message.revision > sitting.revision)
        Object.assign(sitting, { revision: message.revision, entries: message.entries });
    }
  }

  join(life, id) {
    const { name, joined } = life;
    this.demand(!joined.has(id), `${name} joined one sitting twice`);
    this.demand(joined.add(id).size <= MOST_SITTINGS, `${name} contributed to a fourth sitting`);
    return this.partOf(life);
  }

  /** What the member puts in, and what it knows. */
  partOf(life) {
    const { name, source, roster } = life;
    this.demand(source, `${name} contributed to the round of its restart`);
    return { readings: source.readings, last: roster.rules.map((rule) => life.lastOf(rule)) };
  }

  onRecord(life, rule, record, check, cause) {
    if (record.decision === null) return;
    const { roster } = life;
    const index = roster.rules.indexOf(rule);
    const id = cause?.kind === 'result' ? cause.sitting : life.chaired;
    const { seats, sides, entries, bySalt, chair } = this.sittings.get(id);
    const { isOn, asOf } = sides[index];
    const listed = entries.map(({ member, salt }) =>
      member === seats[0] ? chair : bySalt.get(salt.toString('hex')),
    );
    const byName = Object.fromEntries(
      entries.map(({ member }, i) => [roster.members[member].name, listed[i].readings]),
    );
    const readings = countedIn(roster, byName);
    for (const { channel } of conditionsOf(rule)) {
      const { without = [] } = roster.channels.find(({ name }) => name === channel);
      const isOut = (name, i) => byName[name][channel] !== undefined && readings[i][channel] === undefined;
      for (const name of Object.keys(byName).filter(isOut))
        check(without.includes(name) || record.out?.includes(name), `${name} is out, and not named`);
    }
    const { decision, contributors } = answerTo(roster, rule, readings, isOn);
    check(record.contributors === contributors, `there were ${contributors} contributors`);
    check(
      !record.out || readings.filter((each) => Object.keys(each).length < roster.channels.length).length,
      'nobody is out',
    );
    check(decision !== null, 'a decision below the quorum');
    check(record.decision === decision, 'a wrong decision');
    check(`${record.partners}` === `${seats.map((seat) => roster.members[seat].name)}`, 'others sat');
    const knowsBetter = ({ last }) => last[index].isOn !== isOn && last[index].round + 1 > asOf;
    check(!hasHysteresis(rule) || !listed.some(knowsBetter), 'a contributor knew better which rules were ON');
  }
}
