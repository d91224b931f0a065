/** Values by quantity. A quantity that is left out, or is no finite number, has no reading. */
export type Values = Record<string, number | undefined>;

/**
 * A source of readings. ODIN calls `start`, then `read` again and again in the background. If either throws
 * or takes too long, it calls `stop` and begins anew. An error's message is logged, so keep readings out of it.
 */
export interface Sensor {
  /** What the log calls it. */
  readonly name?: string;
  /** What it measures, each with its unit, such as `{ temperature: '°C' }`; '' for no unit. */
  readonly quantities: Readonly<Record<string, string>>;
  /** Milliseconds from one read to the next; 1000 by default. */
  readonly interval?: number;
  /** Milliseconds for which a value counts, where that is longer than three intervals and the time-out. */
  readonly maxAge?: number;
  start?(): Promise<void> | void;
  /** The present values, or undefined if there is nothing new: the last ones then stand until `maxAge`. */
  read(): Promise<Values | undefined> | Values | undefined;
  stop?(): Promise<void> | void;
  /** Why `read` has had nothing yet, for `odin sensors read`. */
  awaits?(): string | undefined;
}

/** What takes the place of the values last read: why they no longer count, or a setting's value. */
export type Standing = { problem: string } | { standIn: number };

/** A symbol, since a user's sensor may use any name for ends of its own. */
export const STANDING = Symbol('standing');

/** One of ODIN's own that can tell, between reads, whether its values still count. */
export interface WatchfulSensor extends Sensor {
  [STANDING]?(): Standing | undefined;
}

/** The sensor with some parts replaced. A user's may be an instance of a class, so it cannot be spread. */
export function adapted(sensor: Sensor, changes: Partial<Sensor>): Sensor {
  const { name, quantities, interval, maxAge } = sensor;
  return {
    name,
    quantities,
    interval,
    maxAge,
    start: () => sensor.start?.(),
    read: () => sensor.read(),
    stop: () => sensor.stop?.(),
    awaits: () => sensor.awaits?.(),
    ...changes,
  };
}
