// One round of real protocol nodes, each on a core of its own, with the benchmark's times in place of its own.

import { Refusal } from '../../input/refusal.js';
import { SPARE_SEATS } from '../../protocol/committee/plan.js';
import { at } from '../../protocol/crypto/bytes.js';
import type { DecisionRecord } from '../../protocol/record.js';
import { seatsOf } from '../../protocol/roster/members.js';
import type { Membership } from '../../protocol/roster/membership.js';
import type { Roster } from '../../protocol/roster/roster.js';
import type { Topology } from '../../protocol/roster/topology.js';
import type { Costs } from './benchmark.js';
import { chargesOf } from './charges.js';
import { type Settings, Simulation, simulatedMemberships } from './network.js';
import { carry } from './traffic.js';

export interface Deployment {
  settings: Settings;
  names: string[];
  topology: Topology;
  costs: Costs;
  /** Milliseconds from one node through the broker to another. */
  latency: number;
  seed: number;
}

/** What one node did in the round. */
export interface Tally {
  exchanges: number;
  messages: number;
  bytes: number;
  busyMs: number;
  /** From the start of the round to the end of its last decision. */
  decidedMs: number;
}

export interface Trial {
  memberships: Membership[];
  records: DecisionRecord[];
  tallies: Tally[];
  /** The bytes on each member's line to the hub. */
  lines: number[];
}

const MAX_EXCHANGES = 100_000;

/** A committee is warm once it has made its base transfers, or in this round if it is still not ready. */
const LAST_ROUND = 20;

/** Far more than a committee needs to meet and decide. Past it, its members only repeat themselves. */
function mostMessages({ committee, members: { length } }: Roster): number {
  return committee
    ? 2000 + 30 * length * (seatsOf(committee, length) + SPARE_SEATS)
    : Number.POSITIVE_INFINITY;
}

const STEP_MS = 10;

/** `onStep` is called as each node gets ready, and again as it decides. */
export function runTrial(deployment: Deployment, onStep: () => void): Trial {
  const { settings, names, topology, costs, latency, seed } = deployment;
  const readings = Object.fromEntries(settings.channels.map(({ name, min }) => [name, min]));
  const charges = chargesOf(settings, costs);
  const memberships = simulatedMemberships(settings, names, topology, charges.suite, seed);
  const { roster } = at(memberships, 0);
  const tallies = new Map<string, Tally>();
  const lines = new Map<string, number>();
  let timed: { round: number; startedAt: number } | undefined;
  let latestRound = 0;
  let warmRounds = 0;
  let ready = 0;
  let exchanges = 0;
  let messagesLeft = mostMessages(roster);

  function onRound(node: string, round: number): void {
    const isWarm = !settings.committee || ready === names.length || round >= LAST_ROUND;
    // In the first, the links are still measuring their round trips.
    if (round > latestRound && isWarm && ++warmRounds === 2)
      timed = { round, startedAt: simulation.agenda.now };
    if (round > latestRound) exchanges = 0;
    latestRound = Math.max(latestRound, round);
    if (round === timed?.round)
      tallies.set(node, { exchanges: 0, messages: 0, bytes: 0, busyMs: 0, decidedMs: 0 });
  }

  function countExchange(): void {
    if (++exchanges <= 2 * MAX_EXCHANGES) return;
    throw new Refusal(
      `a round runs over the limit of ${MAX_EXCHANGES} exchanges; ` +
        'add links, use "topology: overlay", or widen the tolerance',
    );
  }

  const simulation: Simulation = new Simulation({
    seed,
    suite: charges.suite,
    read: () => readings,
    route: () => (messagesLeft-- > 0 ? [latency] : []),
    cost(node, event, outputs) {
      for (const output of outputs) {
        if (output.type === 'round') onRound(node, output.round);
        if (output.type === 'count' && output.what === 'exchange') countExchange();
        if (output.type !== 'ready') continue;
        ready++;
        onStep();
      }
      const tally = tallies.get(node);
      if (!tally || !timed) return 0;
      const ms = charges.of(node, event, outputs, roster);
      tally.busyMs += ms;
      for (const output of outputs) {
        carry(lines, settings.network, node, output);
        if (output.type === 'send') {
          tally.messages++;
          tally.bytes += output.bytes.length;
        } else if (output.type === 'count' && output.what === 'exchange') {
          tally.exchanges++;
        } else if (output.type === 'decision' && output.record.round === timed.round) {
          if (tally.decidedMs === 0) onStep();
          tally.decidedMs = simulation.agenda.now + ms - timed.startedAt;
        }
      }
      return ms;
    },
  });

  for (const membership of memberships) simulation.start(membership);
  const { agenda } = simulation;
  const records = (): DecisionRecord[] => simulation.records.filter(({ round }) => round === timed?.round);
  while (timed === undefined && messagesLeft > 0) agenda.runUntil(agenda.now + STEP_MS);
  const end = (timed?.startedAt ?? 0) + settings.period - 1;
  if (!settings.committee) agenda.runUntil(end);
  // All that a committee does after its result is for later rounds.
  while (agenda.now < end && messagesLeft > 0 && records().length < names.length * settings.rules.length)
    agenda.runUntil(Math.min(agenda.now + STEP_MS + latency, end));
  return { memberships, records: records(), tallies: [...tallies.values()], lines: [...lines.values()] };
}
