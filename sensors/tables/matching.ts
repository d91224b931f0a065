/**
 * Makes rounds of sensors that each keep their own time. The first round is at the earliest row, and each
 * further one at the row nearest to one step later. So rounds follow the loggers as those drift, and skip
 * the times at which none logged. A sensor gives its nearest row within half a step, or the state it is in.
 */
import type { Point, Series } from './series.js';

export interface Round {
  time: string;
  /** One for each node; undefined is no reading. */
  values: (number | undefined)[];
}

function median(values: number[]): number | undefined {
  return Float64Array.from(values).sort()[(values.length - 1) >> 1];
}

/** The usual time between a sensor's rows. Histories have none, and then every change makes a round. */
export function usualStep(series: Series[]): number {
  const intervals = ({ points }: Series): number[] =>
    points.map(({ at }, i) => at - (points[i - 1]?.at ?? at)).filter((interval) => interval > 0);
  const logged = series.filter(({ holdsUntil }) => holdsUntil === undefined);
  return median(logged.flatMap((one) => median(intervals(one)) ?? [])) ?? 0;
}

/** How many of the points are at or before the time. */
function countUpTo(points: Point[], at: number): number {
  let [low, high] = [0, points.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((points[middle] as Point).at <= at) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Of the two points around the time, the nearer one that is allowed. */
function nearest(points: Point[], at: number, isAllowed: (point: Point) => boolean): Point | undefined {
  const count = countUpTo(points, at);
  const [before, after] = [points[count - 1], points[count]].map((point) =>
    point && isAllowed(point) ? point : undefined,
  );
  return before && (!after || at - before.at <= after.at - at) ? before : after;
}

function pointAt({ points, holdsUntil }: Series, at: number, step: number): Point | undefined {
  if (holdsUntil !== undefined) return at <= holdsUntil ? points[countUpTo(points, at) - 1] : undefined;
  return nearest(
    points,
    at,
    (point) => point.at === at || (point.at >= at - step / 2 && point.at < at + step / 2),
  );
}

/** A node may have several series, for different days. */
export function* matchRounds(nodes: Series[][], step: number): Generator<Round> {
  const all = nodes.flatMap((node) => node.flatMap(({ points }) => points)).sort((a, b) => a.at - b.at);
  let round = all[0];
  while (round) {
    const { at, time } = round;
    const readingOf = (node: Series[]): number | undefined =>
      node.reduce<number | undefined>(
        (value, series) => value ?? pointAt(series, at, step)?.value,
        undefined,
      );
    yield { time, values: nodes.map(readingOf) };
    round = nearest(all, at + step, (point) => point.at > at && point.at >= at + step / 2);
  }
}
