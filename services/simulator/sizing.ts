import { Refusal } from '../../input/refusal.js';
import { at } from '../../protocol/crypto/bytes.js';
import type { SuiteName } from '../../protocol/crypto/suite.js';
import { roundUp } from '../../protocol/roster/channel.js';
import { feedersOf } from '../../protocol/roster/groups.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { seatsOf } from '../../protocol/roster/members.js';
import { clausesOf } from '../../protocol/roster/rules.js';
import { withProgress } from './progress.js';
import { megabytesADay } from './traffic.js';
import { type Deployment, runTrial, type Tally, type Trial } from './trial.js';

/** A round that runs until every node has settled. Times are in seconds. */
export interface Sizing {
  nodes: number;
  suite: SuiteName;
  /** Only on a committee. */
  seats?: number;
  period: number;
  /** In that period, every node decides on all readings and within the tolerance. */
  fits: boolean;
  /** Until the last node has decided. */
  seconds: number;
  suggestedPeriod: number;
  /** In the whole network. */
  exchanges: number;
  messages: number;
  bytes: number;
  /** Each figure is the largest at any node. */
  busiest: { exchanges: number; messages: number; bytes: number; cpuSeconds: number; keyBytes: number };
  /** In one round, both ways, with MQTT and TLS. */
  hubBytes: number;
  /** The same, in the network's period if a round fits it, and else in the suggested one. */
  megabytesADay: { hub: number; busiest: number; quietest: number };
}

const LONGEST_PERIOD = 86_400_000;

/** Real links jitter, and gossip may use only part of a period. A chair gathers for only a quarter of it. */
const HEADROOM = { gossip: 2, committee: 4 };

function hasSettled({ memberships, records }: Trial): boolean {
  const { roster } = at(memberships, 0);
  const { members, committee } = roster;
  return clausesOf(roster).every((clauses) => {
    const feeders = Math.min(...clauses.map(({ range }) => feedersOf(roster, range).length));
    return clauses.every(({ rule, range, of }) => {
      const tolerance = committee
        ? Number.POSITIVE_INFINITY
        : roundUp(range.tolerance * (of ? members.length : 1));
      const sound = records.filter(
        ({ rule: name, decision, contributors, error }) =>
          name === rule.name && decision !== null && contributors === feeders && error <= tolerance,
      );
      return sound.length === members.length;
    });
  });
}

/** To one significant digit. */
function roundedUp(ms: number): number {
  const power = 10 ** Math.floor(Math.log10(ms));
  return power * Math.ceil(ms / power);
}

const sumOf = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
const tidy = (value: number): number => Number(value.toPrecision(3));

function summarise({ settings, names }: Deployment, trial: Trial, fits: boolean): Sizing {
  const { tallies, memberships, lines } = trial;
  const most = (key: keyof Tally): number => Math.max(...tallies.map((tally) => tally[key]));
  const total = (key: keyof Tally): number => sumOf(tallies.map((tally) => tally[key]));
  const headroom = HEADROOM[settings.committee ? 'committee' : 'gossip'];
  const suggested = roundedUp(Math.max(headroom * most('decidedMs'), LIMITS.shortestPeriod));
  const days = lines.map((bytes) => megabytesADay(bytes, fits ? settings.period : suggested));
  return {
    nodes: names.length,
    suite: settings.suite,
    ...(settings.committee && { seats: seatsOf(settings.committee, names.length) }),
    period: settings.period / 1000,
    fits,
    seconds: Math.ceil(most('decidedMs')) / 1000,
    suggestedPeriod: suggested / 1000,
    exchanges: Math.ceil(total('exchanges') / 2),
    messages: total('messages'),
    bytes: total('bytes'),
    busiest: {
      exchanges: most('exchanges'),
      messages: most('messages'),
      bytes: most('bytes'),
      cpuSeconds: Math.ceil(most('busyMs')) / 1000,
      keyBytes: Math.max(...memberships.map(({ rows }) => Buffer.concat([...rows.values()]).length)),
    },
    hubBytes: sumOf(lines),
    megabytesADay: {
      hub: tidy(sumOf(days)),
      busiest: tidy(Math.max(...days)),
      quietest: tidy(Math.min(...days)),
    },
  };
}

/** Tries the network's own period, and then longer ones until a round settles. */
export async function sizeDeployment(deployment: Deployment): Promise<Sizing> {
  const { settings, names } = deployment;
  for (let period = settings.period; ; period = Math.min(10 * period, LONGEST_PERIOD)) {
    const trial = await withProgress(`steps at a period of ${period / 1000} s`, 2 * names.length, (step) =>
      runTrial({ ...deployment, settings: { ...settings, period } }, step),
    );
    if (hasSettled(trial)) return summarise(deployment, trial, period === settings.period);
    if (period >= LONGEST_PERIOD) {
      const cure = settings.committee ? 'check --latency and --bench' : 'add links, or widen the tolerance';
      throw new Refusal(`a round does not settle within a day; ${cure}`);
    }
  }
}
