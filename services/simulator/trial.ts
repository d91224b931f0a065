// One round of real protocol nodes, each on a core of its own, with the benchmark's times in place of the suite.

import { Refusal } from '../../input/refusal.js';
import type { DecisionRecord } from '../../protocol/record.js';
import type { Membership } from '../../protocol/roster/membership.js';
import type { Topology } from '../../protocol/roster/topology.js';
import type { Costs } from './benchmark.js';
import { insecureSuite } from './insecure-suite.js';
import { type Settings, Simulation, simulatedMemberships } from './network.js';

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
}

const MAX_EXCHANGES = 100_000;

/** `onStep` is called as each node gets ready, and again as it decides. */
export function runTrial(deployment: Deployment, onStep: () => void): Trial {
  const { settings, names, topology, costs, latency, seed } = deployment;
  const readings = Object.fromEntries(settings.channels.map(({ name, min }) => [name, min]));
  const tallies = new Map<string, Tally>();
  let startedAt: number | undefined;
  let exchanges = 0;
  let hasOpened = false;
  const suite = insecureSuite(settings.suite, () => {
    hasOpened = true;
  });

  const simulation: Simulation = new Simulation({
    seed,
    suite,
    read: () => readings,
    route: () => [latency],
    cost(node, event, outputs) {
      // Exchanges compute on timer events, so whoever opens a capsule straight from a message is a helper.
      let ms = hasOpened && event.type === 'message' ? (settings.rules.length * costs.decision) / 2 : 0;
      hasOpened = false;
      const { now } = simulation.agenda;
      for (const output of outputs) {
        if (output.type === 'ready') onStep();
        if (output.type === 'round' && output.round === 1) {
          startedAt ??= now;
          tallies.set(node, { exchanges: 0, messages: 0, bytes: 0, busyMs: 0, decidedMs: 0 });
        }
        const tally = tallies.get(node);
        if (!tally) continue;
        if (output.type === 'send') {
          tally.messages++;
          tally.bytes += output.bytes.length;
        } else if (output.type === 'count' && output.what === 'exchange') {
          tally.exchanges++;
          exchanges++;
          ms += costs.update;
        } else if (output.type === 'decision') {
          if (tally.decidedMs === 0) onStep();
          ms += costs.decision / 2;
          tally.decidedMs = now + ms - (startedAt ?? now);
        }
      }
      if (exchanges > 2 * MAX_EXCHANGES) {
        throw new Refusal(
          `a round runs over the limit of ${MAX_EXCHANGES} exchanges; ` +
            'add links, use "topology: overlay", or widen the tolerance',
        );
      }
      const tally = tallies.get(node);
      if (tally) tally.busyMs += ms;
      return ms;
    },
  });

  const memberships = simulatedMemberships(settings, names, topology, suite, seed);
  for (const membership of memberships) simulation.start(membership);
  const { agenda } = simulation;
  while (startedAt === undefined) agenda.runUntil(agenda.now + 10);
  agenda.runUntil(startedAt + settings.period - 1);
  return { memberships, records: simulation.records, tallies: [...tallies.values()] };
}
