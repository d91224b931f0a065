// Real protocol nodes on a simulated network, in simulated time. A seed fixes the whole run.

import { boxOf } from '../../protocol/crypto/seal.js';
import type { Suite } from '../../protocol/crypto/suite.js';
import type { Event, Output, Remembered } from '../../protocol/events.js';
import { rowMaker } from '../../protocol/gossip/keys.js';
import { Node } from '../../protocol/node.js';
import type { DecisionRecord } from '../../protocol/record.js';
import type { Readings } from '../../protocol/roster/channel.js';
import { withGroups } from '../../protocol/roster/groups.js';
import type { Membership } from '../../protocol/roster/membership.js';
import { formatOf, type Roster, type Settings as RosterSettings } from '../../protocol/roster/roster.js';
import { graphOf, type Topology } from '../../protocol/roster/topology.js';
import { Agenda } from './agenda.js';
import { type Seeded, seeded } from './random.js';

export type Settings = RosterSettings & { version: number };

/** Keys for a simulated network. A member's keys depend only on the seed and its name. */
export function simulatedMemberships(
  settings: Settings,
  names: string[],
  topology: Topology,
  suite: Suite,
  seed: number | string,
): Membership[] {
  const vertices = settings.committee
    ? names.map((name) => ({ name, neighbours: [] as number[] }))
    : graphOf(names, topology);
  const owners = vertices.map((vertex) => {
    const { bytes } = seeded(`${seed} ${vertex.name}`);
    const secrets = { boxSecret: bytes(32), seed: bytes(32) };
    return {
      ...vertex,
      ...secrets,
      keyPair: settings.committee ? undefined : suite.keyPair(vertex.name, secrets.seed),
    };
  });
  const members = owners.map(({ name, neighbours, boxSecret, keyPair }) => ({
    name,
    boxKey: boxOf(boxSecret).boxKey,
    suiteKey: keyPair?.suiteKey ?? '',
    neighbours,
  }));
  const roster: Roster = withGroups({ ...settings, format: formatOf(settings), members });
  const makers = owners.flatMap(({ name, keyPair }) =>
    keyPair ? { name, rowFor: rowMaker(keyPair, roster) } : [],
  );
  return owners.map(({ name, neighbours, boxSecret, seed }) => {
    const near = makers.filter((_, index) => neighbours.includes(index));
    return {
      roster,
      name,
      boxSecret,
      seed,
      rows: new Map(near.map((maker) => [maker.name, maker.rowFor(name)])),
    };
  });
}

interface SimulationOptions {
  seed: number | string;
  suite: Suite;
  read(node: string, round: number): Readings;
  /** The delay in milliseconds of each copy that arrives: none for a loss, two for a double. By default [1]. */
  route?(from: string, to: string, bytes: Buffer): number[];
  /** Milliseconds for which an event keeps a node busy, and holds back what it sends. By default 0. */
  cost?(node: string, event: Event, outputs: Output[]): number;
  /** Sees every event after the node has handled it. */
  observe?(node: string, event: Event, outputs: Output[]): void;
}

interface Peculiarities {
  clockRate?: number;
  thresholds?: Record<string, number>;
  suite?: Suite;
  remembered?: Remembered;
}

interface Running {
  name: string;
  node: Node;
  clockRate: number;
  busyUntil: number;
  /** The time of the one timer event that counts. */
  alarm: number;
}

export class Simulation {
  readonly agenda = new Agenda();
  readonly records: DecisionRecord[] = [];
  private readonly running = new Map<string, Running>();
  private readonly random: Seeded;

  constructor(private readonly options: SimulationOptions) {
    this.random = seeded(options.seed);
  }

  isRunning(name: string): boolean {
    return this.running.has(name);
  }

  /** Starts or restarts a node. It and the others learn at once who is online. */
  start(membership: Membership, own: Peculiarities = {}): void {
    const { name } = membership;
    const { read } = this.options;
    const { clockRate = 1, thresholds, remembered, suite = this.options.suite } = own;
    const node = new Node(
      {
        membership,
        suite,
        thresholds,
        remembered,
        random: this.random.bytes,
        read: (round) => read(name, round),
      },
      this.agenda.now * clockRate,
    );
    this.running.set(name, { name, node, clockRate, busyUntil: 0, alarm: Number.NaN });
    for (const other of this.running.keys()) {
      this.tell(other, { type: 'presence', member: name, isOnline: true });
      if (other !== name) this.tell(name, { type: 'presence', member: other, isOnline: true });
    }
  }

  /** The others learn of it so much later, as from a will. */
  crash(name: string, noticedAfter: number = 0): void {
    this.running.delete(name);
    this.agenda.after(noticedAfter, () => {
      if (this.running.has(name)) return;
      for (const other of this.running.keys())
        this.tell(other, { type: 'presence', member: name, isOnline: false });
    });
  }

  /** Events wait for the node meanwhile. */
  freeze(name: string, ms: number): void {
    const running = this.running.get(name);
    if (running) running.busyUntil = Math.max(running.busyUntil, this.agenda.now + ms);
  }

  tell(name: string, event: Event, delay: number = 0): void {
    this.agenda.after(delay, () => {
      const running = this.running.get(name);
      if (running) this.deliver(running, event);
    });
  }

  private deliver(running: Running, event: Event): void {
    const { agenda, options } = this;
    const { name, node, clockRate } = running;
    if (this.running.get(name) !== running) return;
    if (running.busyUntil > agenda.now) {
      agenda.at(running.busyUntil, () => this.deliver(running, event));
      return;
    }
    const outputs = node.handle(event, agenda.now * clockRate);
    const cost = options.cost?.(name, event, outputs) ?? 0;
    running.busyUntil = agenda.now + cost;
    for (const output of outputs) {
      if (output.type === 'decision') this.records.push(output.record);
      if (output.type !== 'send') continue;
      for (const delay of options.route?.(name, output.to, output.bytes) ?? [1]) {
        this.tell(output.to, { type: 'message', from: name, bytes: output.bytes }, cost + delay);
      }
    }
    this.setAlarm(running);
    options.observe?.(name, event, outputs);
  }

  private setAlarm(running: Running): void {
    // A hair late, so that rounding never wakes a node just before its time.
    const alarm = Math.max(running.node.wakeAt / running.clockRate + 1e-6, running.busyUntil);
    if (alarm === running.alarm) return;
    running.alarm = alarm;
    this.agenda.at(alarm, () => {
      if (running.alarm !== alarm) return;
      running.alarm = Number.NaN;
      this.deliver(running, { type: 'timer' });
    });
  }
}
