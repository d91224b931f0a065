import { NoReading } from '../driver.js';
import type { Values } from '../sensor.js';
import { find, isOnlineBy, isSame, jsonOf, keysOf, numberOf, timeOf, valueAt } from './payload.js';

interface DeviceOptions {
  path?: string | undefined;
  match?: Record<string, string | number | boolean> | undefined;
  timestamp?: string | undefined;
  availability?: string | undefined;
  counter?: boolean | undefined;
  unit: string;
  maxAge: number;
}

/** What a message comes to: a value that counts until a time on the monotonic clock, or why there is none. */
type Outcome = { value: number; until: number } | { problem: string };

/** How far a device's clock may run ahead of this machine's. */
const CLOCK_SLACK = 5 * 60_000;

const TOO_OLD = "the last message's timestamp is older than `maxAge`: check that the device still reports";

/** What one device's messages say of its value. No problem quotes a value. */
export class Device {
  /** Why there has been nothing to read. */
  awaits = 'no message has come yet: check `topic`, or wait until the device reports';
  /** From the newest message that has not been read yet. */
  private news: Outcome | undefined;
  /** From a retained message, until the availability is known. */
  private unvouched: Outcome | undefined;
  private lastRetained: string | undefined;
  private until = Number.POSITIVE_INFINITY;
  private isOnline: boolean | undefined;
  private isPathSettled = false;

  constructor(
    private readonly options: DeviceOptions,
    private readonly warn: (message: string) => void,
  ) {}

  onAvailability(text: string): void {
    const isOnline = isOnlineBy(text);
    this.isOnline = isOnline ?? false;
    if (isOnline) this.news = this.unvouched ?? this.news;
    else if (isOnline === false) this.news = { problem: 'the device is offline, by its availability topic' };
    else
      this.news = { problem: 'its availability topic says neither online nor offline: check `availability`' };
    this.unvouched = undefined;
  }

  onMessage(text: string, isRetained: boolean): void {
    if (this.isOnline === false || (isRetained && !this.takesRetained(text))) return;
    const outcome = this.outcomeOf(text);
    if (!outcome) return;
    const isVouchedFor = !isRetained || this.isOnline || this.options.timestamp !== undefined;
    this.unvouched = isVouchedFor ? undefined : outcome;
    if (isVouchedFor) this.news = outcome;
    else
      this.awaits = 'the value is retained, and nothing says that its device is online: check `availability`';
  }

  read(): Values | undefined {
    const { news } = this;
    this.news = undefined;
    if (news) this.until = 'until' in news ? news.until : Number.POSITIVE_INFINITY;
    if (news && 'problem' in news) throw new NoReading(news.problem);
    if (performance.now() > this.until) throw new NoReading(TOO_OLD);
    return news && { value: news.value };
  }

  /** A retained message has no age: its sender may have died long ago. */
  private takesRetained(text: string): boolean {
    const { availability, timestamp, counter } = this.options;
    // Each new connection brings it again, and it is no newer for that.
    const isNew = text !== this.lastRetained;
    this.lastRetained = text;
    // A rate needs to know when each total was true.
    if (counter) return false;
    if (availability || timestamp) return isNew;
    this.awaits = 'only a retained message has come, of unknown age: give `availability` or `timestamp`';
    return false;
  }

  /** Undefined for a message about something else. */
  private outcomeOf(text: string): Outcome | undefined {
    const { path, match = {} } = this.options;
    if (path === undefined) return this.measure(text);
    const json = jsonOf(text);
    if (!Object.entries(match).every(([key, wanted]) => isSame(valueAt(json, keysOf(key)), wanted))) {
      this.awaits = 'messages come, and none fits `match`';
      return undefined;
    }
    if (json === undefined) return { problem: 'the last message held no number, nor any JSON for `path`' };
    const found = find(json, keysOf(path));
    if (found.kind === 'blocked') return { problem: `\`path\` goes on past a plain value: ${found.hint}` };
    const isFirst = !this.isPathSettled;
    this.isPathSettled = true;
    if (found.kind === 'value') return this.measure(found.value, json, found.hint);
    // Many devices send their keys in turn, so this is news only while the path has never led anywhere.
    this.awaits = `\`path\` leads nowhere in the last message: ${found.hint}`;
    if (isFirst) this.warn(this.awaits);
    return undefined;
  }

  private measure(held: unknown, json?: unknown, hint = 'check the device, `path` and `unit`'): Outcome {
    const { unit, timestamp, maxAge } = this.options;
    const value = numberOf(held, unit);
    if (value === undefined)
      return { problem: `the last message held no number${unit && ` in ${unit}`}: ${hint}` };
    if (timestamp === undefined) return { value, until: Number.POSITIVE_INFINITY };
    const time = timeOf(valueAt(json, keysOf(timestamp)));
    if (time === undefined) {
      return { problem: 'the last message held no ISO 8601 or epoch time: check `timestamp`' };
    }
    const age = Date.now() - time;
    if (age < -CLOCK_SLACK) {
      return { problem: "the last message's timestamp lies in the future: check both clocks and time zones" };
    }
    return { value, until: performance.now() + maxAge - age };
  }
}
