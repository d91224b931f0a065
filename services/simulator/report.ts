import type { Experiment, Outcome } from './experiment.js';
import { DEVICE_NAMES } from './paper-costs.js';
import type { Sizing } from './sizing.js';

const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function table(rows: (string | number)[][]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => String(row[column]).length));
  return rows.map((row) => row.map((cell, column) => String(cell).padStart(width(column))).join('  '));
}

export function captionOf({ placement, range, device, runs }: Experiment): string {
  const area = Array.isArray(placement) ? 'Given positions' : `${placement.side} m × ${placement.side} m`;
  return `${area}, ${range} m range, 802.15.4, the paper's ${DEVICE_NAMES[device]} delays; mean of ${plural(runs, 'run')}`;
}

export function describeOutcomes(outcomes: Outcome[], caption: string): string[] {
  const rows = outcomes.map((outcome) => [
    outcome.nodes,
    outcome.epsilon,
    outcome.neighbours.toFixed(1),
    outcome.lambda2.toFixed(8),
    outcome.exchanges,
    outcome.seconds.toFixed(2),
    outcome.slowest.toFixed(2),
  ]);
  const redrawn = [...new Map(outcomes.map(({ nodes, redrawn }) => [nodes, redrawn]))]
    .filter(([, count]) => count > 0)
    .map(
      ([nodes, count]) =>
        `At ${nodes} nodes, ${plural(count, 'placement')} fell into parts and gave way to new ones.`,
    );
  return [
    caption,
    ...table([['nodes', 'ε', 'neighbours', 'λ2', 'exchanges', 'seconds', 'slowest run'], ...rows]),
    ...redrawn,
  ];
}

const kilobytes = (bytes: number): string => `${(bytes / 1000).toFixed(1)} kB`;

function loadOf({ seats, exchanges, messages, bytes, busiest }: Sizing): (string | number)[][] {
  const [sent, time] = [kilobytes(busiest.bytes), `${busiest.cpuSeconds} s`];
  if (seats !== undefined) {
    return [
      ['', 'messages', 'sent', 'computing'],
      ['network', messages, kilobytes(bytes), ''],
      ['busiest node', busiest.messages, sent, time],
    ];
  }
  return [
    ['', 'exchanges', 'messages', 'sent', 'cryptography', 'keys held'],
    ['network', exchanges, messages, kilobytes(bytes), '', ''],
    ['busiest node', busiest.exchanges, busiest.messages, sent, time, kilobytes(busiest.keyBytes)],
  ];
}

export function describeSizing(sizing: Sizing): string[] {
  const { nodes, suite, seats, period, fits, seconds, suggestedPeriod } = sizing;
  const protocol = seats === undefined ? suite : `a committee of ${seats}`;
  const { hub, busiest, quietest } = sizing.megabytesADay;
  const verdict = fits ? 'meets' : 'misses';
  return [
    `A round of ${nodes} nodes on ${protocol} takes an estimated ${seconds} s, and ${verdict} the deadline of a period of ${period} s.`,
    `"period: ${suggestedPeriod}s" or longer leaves room to spare.`,
    `At a period of ${fits ? period : suggestedPeriod} s, the hub carries ${hub} MB a day, and a member ${quietest} to ${busiest} MB.`,
    '',
    ...table(loadOf(sizing)).map((line) => line.trimEnd()),
  ];
}
