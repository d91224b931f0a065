// A simulated network under the checker's eye, with the levers that faults pull.
import { lineOf } from '../../../protocol/committee/line.js';
import { withDefaults } from '../../../protocol/roster/channel.js';
import { Simulation, simulatedMemberships } from '../../../services/simulator/network.js';
import { seeded } from '../../../services/simulator/random.js';
import { answerTo, channelOf, countedIn } from '../oracle.js';
import { namesOf, settings, shapes } from '../rig.js';
import { heard, tap } from '../tap.js';
import { Checker } from './checker.js';

const { TRACE } = process.env;

export const CALM = { loss: 0, doubles: 0, jitter: 0, stragglers: 0, isCut: () => false };

export const level = withDefaults({ name: 'level', min: -50, max: 50 });

export class World {
  checker = new Checker();
  weather = CALM;
  /** Each is told the kinds that a node has just sent, until it returns true. */
  traps = new Set();
  /** What each member has on disk. */
  stored = new Map();
  /** The channels of which a member has no reading. */
  broken = new Set();
  /** By member: thresholds, clock rate, and which rules are ON by its disk. */
  own = {};
  /** `censor(from, to, message)` says which messages are lost. For `tamper`, see the tap. */
  censor;
  tamper;
  /** The last two offers of base transfers, by route. */
  offers = new Map();
  renewed = new Set();

  /** `latency` is the range of a calm message's delay in milliseconds. */
  constructor({ seed, suite, size, shape = 'mesh', changes = {}, latency = [1, 5] }) {
    Object.assign(this, { seed, suite, latency, next: seeded(`${seed} world`).next });
    this.plan = { settings: { ...settings, ...changes }, names: namesOf(size), shape, keys: seed };
    this.simulation = new Simulation({
      seed,
      suite,
      read: (name, round) => this.checker.read(name, round, this.readingsOf(name, round)),
      route: (from, to, bytes) => this.route(from, to, bytes),
      observe: (name, event, outputs) => {
        const kinds = this.checker.observe(name, event, outputs);
        const { remembered } = outputs.findLast(({ type }) => type === 'flip') ?? {};
        if (remembered) this.own[name] = { ...this.own[name], remembered };
        if (TRACE) this.print(name, event, outputs);
        for (const trap of this.traps) if (trap(name, kinds, event)) this.traps.delete(trap);
      },
    });
    tap.tamper = (...sent) => this.tamper?.(...sent);
    this.agenda = this.simulation.agenda;
    for (const membership of this.issue()) this.stored.set(membership.name, membership);
  }

  get period() {
    return this.plan.settings.period;
  }

  /** The latest round of any running node. */
  get round() {
    return Math.max(0, ...this.running.map((name) => this.checker.lives.get(name).round));
  }

  get running() {
    return [...this.stored.keys()].filter((name) => this.simulation.isRunning(name));
  }

  /** The order in which members take seats. */
  get line() {
    const { settings, names } = this.plan;
    const { order } = lineOf({ ...settings, members: names.map((name) => ({ name })) });
    return order.map((index) => names[index]);
  }

  between(least, most) {
    return least + this.next() * (most - least);
  }

  pick(list) {
    return list[Math.floor(this.next() * list.length)];
  }

  /** Memberships for the plan as it now stands. */
  issue() {
    const { settings, names, shape, keys } = this.plan;
    return simulatedMemberships(settings, names, shapes[shape](names), this.suite, keys);
  }

  /** Far apart, with a mean near 0 on every scale, so that a small slip flips a decision. */
  readingsOf(name, round) {
    const { names, settings } = this.plan;
    const side = Math.cos((2 * Math.PI * names.indexOf(name)) / names.length + round);
    const offset = this.between(-1, 1) * 10 ** (1.3 - (round % 4));
    const working = settings.channels.filter((channel) => !this.broken.has(`${name} ${channel.name}`));
    return Object.fromEntries(working.map((channel, c) => [channel.name, (c ? -45 : 45) * side + offset]));
  }

  route(from, to, bytes) {
    const message = heard(bytes);
    if (this.censor?.(from, to, message)) return [];
    if (message.kind === 'offer') {
      const earlier = this.offers.get(`${from} ${to}`) ?? [];
      this.offers.set(
        `${from} ${to}`,
        [...earlier.filter((each) => heard(each).id !== message.id), bytes].slice(-2),
      );
    }
    const { loss, doubles, jitter, stragglers, isCut } = this.weather;
    if (isCut(from, to) || (loss > 0 && this.next() < loss)) return [];
    const delay = () =>
      this.between(this.latency[0], this.latency[1] + jitter) +
      (stragglers > 0 && this.next() < stragglers ? this.next() ** 4 * 2 * this.period : 0);
    return doubles > 0 && this.next() < doubles ? [delay(), delay()] : [delay()];
  }

  print(name, event, outputs) {
    const cause = event.bytes
      ? `${heard(event.bytes).kind} from ${event.from}`
      : `${event.type} ${event.member ?? ''}`;
    const effects = outputs.map((output) =>
      output.bytes ? `${heard(output.bytes).kind} to ${output.to}` : JSON.stringify(output),
    );
    process.stdout.write(`${this.agenda.now.toFixed(1)} ${name} on ${cause}: ${effects.join(', ')}\n`);
  }

  start(name) {
    const membership = this.stored.get(name);
    this.checker.born(membership, this.own[name] ?? {});
    this.simulation.start(membership, this.own[name]);
  }

  startAll() {
    for (const name of this.plan.names) if (!this.simulation.isRunning(name)) this.start(name);
    return this;
  }

  /** Makes the hourly renewal of a node's links due now, once until the world is calm again. */
  renew(name) {
    const node = this.simulation.running.get(name)?.node;
    if (!node || this.renewed.has(name)) return;
    this.renewed.add(name);
    node.renewals.dueAt = 0;
    for (const link of node.links.all) node.renewals.expiries.set(link, 0);
    this.simulation.tell(name, { type: 'timer' });
  }

  calm() {
    Object.assign(this, { weather: CALM, censor: undefined, tamper: undefined });
    this.traps.clear();
    this.renewed.clear();
  }

  hand(membership) {
    this.stored.set(membership.name, membership);
    this.simulation.tell(membership.name, { type: 'membership', membership, suite: this.suite });
  }

  /** Runs until every node has left that round, and returns its records. Older records are let go. */
  finish(round) {
    const { agenda, checker, simulation } = this;
    const longest = Math.max(...this.running.map((name) => checker.lives.get(name).membership.roster.period));
    const limit = agenda.now + (round - this.round + 2) * Math.max(longest, this.period) * 1.06;
    const laggard = () => this.running.find((name) => checker.lives.get(name).round <= round);
    while (laggard()) {
      if (agenda.now > limit) throw new Error(`${laggard()} hangs before the end of round ${round}`);
      agenda.runUntil(agenda.now + this.period / 20);
    }
    const records = simulation.records.splice(0);
    simulation.records.push(...records.filter((record) => record.round > round));
    return records.filter((record) => record.round === round);
  }

  /** What keeps these records from being a decision by every member, on all readings, within tolerance. */
  shortfall(records) {
    const { names, settings } = this.plan;
    const working = names.map((name) => {
      const channels = settings.channels.filter((channel) => !this.broken.has(`${name} ${channel.name}`));
      return [name, Object.fromEntries(channels.map((channel) => [channel.name, 0]))];
    });
    const counted = countedIn(this.stored.get(names[0]).roster, Object.fromEntries(working));
    for (const rule of settings.rules) {
      const owed = answerTo({ ...settings, members: names }, rule, counted);
      const own = records.filter((record) => record.rule === rule.name);
      const isFit = settings.committee
        ? ({ decision, partners }) => `${[decision, partners]}` === `${[own[0].decision, own[0].partners]}`
        : ({ error }) => error <= channelOf(settings, rule).tolerance * (rule.of ? 1.01 * names.length : 1);
      for (const name of names) {
        const record = own.find(({ node }) => node === name);
        if (!record) return `${name} has no record`;
        const isDecided = record.decision !== null && isFit(record);
        if (record.contributors !== owed.contributors || (owed.decision !== null && !isDecided))
          return JSON.stringify(record);
      }
    }
    return undefined;
  }

  /** To be called as the faults end. Of the rounds that begin from now on, the second must be whole. */
  recover() {
    const second = this.round + 2;
    // If all have restarted, round numbers come again.
    this.simulation.records.length = 0;
    const shortfall = this.shortfall(this.finish(second));
    if (shortfall) throw new Error(`round ${second} is the second after the faults, and yet: ${shortfall}`);
  }
}
