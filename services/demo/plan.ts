// From the demo's flags to a network: who takes part, and a channel and a rule that fit the readings.

import type { NetworkConfig } from '../../config/network.js';
import { Refusal } from '../../input/refusal.js';
import { type Channel, channelFault, withDefaults } from '../../protocol/roster/channel.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import type { Round } from '../../sensors/tables/matching.js';
import { openTable } from '../../sensors/tables/table.js';
import { accountText } from './account.js';
import { type NetworkFlags, networkFor } from './network.js';

export interface DemoFlags extends NetworkFlags {
  readings?: string[];
  column?: string[];
  entity?: string[];
  time?: string[];
  id?: string;
  where?: string[];
  step?: number;
  min?: number;
  max?: number;
  resolution?: number;
  tolerance?: number;
  nodes?: number;
  rounds?: number;
  period?: number;
  port?: number;
  pagePort?: number;
  broker?: string;
  json?: boolean;
}

export interface Plan {
  names: string[];
  channel: Channel;
  network: NetworkConfig;
  /** The longest that a round may take. */
  period: number;
  /** A round starts so long after the last one did, once that has been published. */
  pace: number;
  /** Virtual sensors supply the readings. */
  isVirtual: boolean;
  /** How the readings were read, for people. */
  account?: string | undefined;
  rounds: number;
  /** One for each round. */
  rows(): AsyncGenerator<Round | undefined>;
}

interface Source extends Pick<Plan, 'names' | 'account' | 'rounds' | 'rows'> {
  low: number;
  high: number;
}

function virtualSource({ nodes = 5, rounds = Number.POSITIVE_INFINITY }: DemoFlags): Source {
  return {
    names: Array.from({ length: nodes }, (_, i) => `pi-${i + 1}`),
    low: 0,
    high: 40,
    rounds,
    async *rows() {
      for (let round = 0; round < rounds; round++) yield undefined;
    },
  };
}

/** Reads the files through once, so that a bad cell is refused before any round. */
async function tableSource(
  files: string[],
  { column, entity, time, id, where, step, nodes, rounds = Number.POSITIVE_INFINITY }: DemoFlags,
): Promise<Source> {
  const table = await openTable(files, { columns: column, entities: entity, time, id, where, step });
  const subject = files.length > 1 ? 'the files have' : `${files[0]} has`;
  const names = table.nodes.slice(0, nodes);
  if (names.length < (nodes ?? 0))
    throw new Refusal(`--nodes is ${nodes}, and ${subject} readings for only ${names.length}`);
  if (names.length > LIMITS.members)
    throw new Refusal(`${subject} ${names.length} nodes, and ${LIMITS.members} are the most: use --nodes`);
  async function* rows(): AsyncGenerator<Round> {
    let count = 0;
    for await (const { time, values } of table.rows()) {
      yield { time, values: values.slice(0, nodes) };
      if (++count >= rounds) return;
    }
  }
  const source = { names, rows, rounds: 0, low: Number.POSITIVE_INFINITY, high: Number.NEGATIVE_INFINITY };
  const sizes = names.map(() => 0);
  const times = { first: '', last: '', repeats: 0, restarts: 0 };
  for await (const { time, values } of rows()) {
    if (time && time === times.last) times.repeats++;
    else if (time && time === times.first) times.restarts++;
    times.first ||= time;
    times.last = time;
    for (const [node, value = 0] of values.entries())
      sizes[node] = Math.max(sizes[node] ?? 0, Math.abs(value));
    const filled = values.filter((value) => value !== undefined);
    source.low = Math.min(source.low, ...filled);
    source.high = Math.max(source.high, ...filled);
    source.rounds++;
  }
  const hasRepeatedTimes = id === undefined && (times.restarts > 0 || times.repeats > source.rounds / 4);
  const account = accountText(files, table, { ...source, sizes, hasRepeatedTimes });
  return source.low <= source.high ? { ...source, account } : { ...source, account, low: 0, high: 1 };
}

const tidy = (value: number): number => Number(value.toPrecision(15));

/** Widened to round numbers. */
function fitted(low: number, high: number): [min: number, max: number] {
  if (low === high) return fitted(low - (Math.abs(low) / 2 || 1), high + (Math.abs(high) / 2 || 1));
  const step = 10 ** (Math.floor(Math.log10(high - low)) - 1);
  return [
    Math.min(tidy(Math.floor(low / step) * step), low),
    Math.max(tidy(Math.ceil(high / step) * step), high),
  ];
}

/** What the range must hold for the threshold's sake. A total or a count that could never be ON is refused. */
function thresholdPoint(
  { above, below, total, atLeast }: DemoFlags,
  { low, high, names }: Source,
): number | undefined {
  const given = above ?? below;
  if (given === undefined || (!total && atLeast === undefined)) return given;
  const point = total ? given / names.length : given;
  const margin = (Math.max(high, point) - Math.min(low, point)) / 100;
  return above === undefined ? point - margin : point + margin;
}

function channelFor(flags: DemoFlags, source: Source): Channel {
  const points = [source.low, source.high, thresholdPoint(flags, source), flags.min, flags.max].filter(
    (value) => value !== undefined,
  );
  const [least, most] = fitted(Math.min(...points), Math.max(...points));
  const { min = least, max = most, resolution, tolerance } = flags;
  const channel = withDefaults({ name: 'reading', min, max, resolution, tolerance });
  if (resolution === undefined && tolerance !== undefined && tolerance > 0) {
    channel.resolution = Math.min(channel.resolution, Number(`1e${Math.floor(Math.log10(tolerance)) - 1}`));
  }
  const fault = channelFault(channel);
  if (fault) throw new Refusal(`--${fault.key}: ${fault.message}`);
  return channel;
}

export async function planDemo(flags: DemoFlags): Promise<Plan> {
  const { readings } = flags;
  if (flags.period !== undefined && flags.period < LIMITS.shortestPeriod) {
    throw new Refusal(`--period must be ${LIMITS.shortestPeriod}ms or longer`);
  }
  const isVirtual = readings === undefined;
  const needsTable = (['column', 'entity', 'time', 'id', 'where', 'step'] as const).find(
    (flag) => flags[flag] !== undefined,
  );
  if (isVirtual && needsTable) throw new Refusal(`--${needsTable} needs --readings`);
  const source = isVirtual ? virtualSource(flags) : await tableSource(readings, flags);
  const channel = {
    ...channelFor(flags, source),
    ...(isVirtual && { name: 'temperature', unit: '°C' }),
  };

  const { names, account, rounds, rows } = source;
  // Unless a period is given, a slow machine makes the demo slower and its answers no worse.
  const pace = flags.period ?? (flags.json ? 0 : 1000 * Math.max(2, Math.ceil(names.length / 8)));
  const period = flags.period ?? (flags.json ? 60_000 + 1000 * names.length : 5 * pace);
  const middle = (channel.min + channel.max) / 2;
  const threshold = flags.above ?? flags.below ?? tidy(flags.total ? names.length * middle : middle);
  const network = networkFor(flags, channel, threshold, period, names.length);
  return { names, channel, network, period, pace, isVirtual, account, rounds, rows };
}
