import { NoReading } from '../driver.js';
import type { Standing, Values } from '../sensor.js';
import { find, isOnlineBy, isSame, jsonOf, keysOf, numberOf, timeOf, valueAt, WORDS } from './payload.js';

interface DeviceOptions {
  path?: string | undefined;
  match?: Record<string, string | number | boolean> | undefined;
  timestamp?: string | undefined;
  availability?: string | undefined;
  whenOffline?: number | undefined;
  counter?: boolean | undefined;
  unit: string;
  maxAge: number;
}

interface Measure {
  value: number;
  /** When it came, on the monotonic clock. */
  at: number;
  /** Its own timestamp. */
  time?: number;
}

/** What a message comes to. */
type Outcome = Measure | { problem: string };

/** How far a device's clock may run ahead of this machine's. */
const CLOCK_SLACK = 5 * 60_000;

const PROBLEMS = {
  old: "the last message's timestamp is older than `maxAge`: check that the device still reports",
  ahead: "the last message's timestamp lies in the future: check both clocks and time zones",
  ageless: 'the last message was retained, and is of unknown age: give `availability` or `timestamp`',
  unvouched: 'the value is retained, and nothing says that its device is online: check `availability`',
  offline: 'the device is offline, by its availability topic',
  unclear: 'its availability topic says neither online nor offline: check `availability`',
  back: 'the device is back, by its availability topic, and has sent no value since',
  cutOff: 'the link to its broker was lost, and its availability topic has said nothing since',
};

const timeIn = (outcome: Outcome | undefined): number | undefined =>
  outcome && 'value' in outcome ? outcome.time : undefined;

/** What one device's messages say of its value. No problem quotes a value. */
export class Device {
  /** Why there has been nothing to read. */
  awaits = 'no message has come yet: check `topic`, or wait until the device reports';
  private latest: Outcome | undefined;
  /** The poller holds the latest value. */
  private isRead = false;
  /** From a retained message, until the availability is known. */
  private unvouched: Outcome | undefined;
  /** Of the last message about this value, whether or not it counted. */
  private lastText: string | undefined;
  private status: 'online' | 'offline' | 'unclear' | undefined;
  private isPathSettled = false;

  constructor(
    private readonly options: DeviceOptions,
    private readonly warn: (message: string) => void,
  ) {}

  onAvailability(text: string): void {
    const isOnline = isOnlineBy(text);
    const status = isOnline === undefined ? 'unclear' : isOnline ? 'online' : 'offline';
    if (status === this.status) return;
    if (status === 'unclear') this.warn(`its availability topic holds a word other than ${WORDS}`);
    if (status !== 'online') this.take({ problem: PROBLEMS[status] });
    else if (this.unvouched) this.take(this.unvouched);
    else if (this.isAway()) this.take({ problem: PROBLEMS.back });
    this.status = status;
  }

  /** A device that was away may come back unseen. */
  onLinkLost(): void {
    if (!this.isAway()) return;
    this.status = undefined;
    this.take({ problem: PROBLEMS.cutOff });
  }

  onMessage(text: string, isRetained: boolean): void {
    // Each new connection brings the retained message again, and it is no newer for that.
    if (isRetained && text === this.lastText) return;
    const outcome = this.outcomeOf(text);
    if (!outcome) return;
    this.lastText = text;
    if (this.isAway()) return;
    if (isRetained) this.onRetained(outcome);
    else this.take(outcome);
  }

  /** A timestamp is judged anew each time, since this machine's clock may have been set meanwhile. */
  standing(): Standing | undefined {
    const { latest } = this;
    const { whenOffline, maxAge } = this.options;
    if (this.status === 'offline' && whenOffline !== undefined) return { standIn: whenOffline };
    if (!latest || 'problem' in latest) return latest;
    if (latest.time === undefined) return undefined;
    const age = Date.now() - latest.time;
    if (age < -CLOCK_SLACK) return { problem: PROBLEMS.ahead };
    return Math.max(age, performance.now() - latest.at) > maxAge ? { problem: PROBLEMS.old } : undefined;
  }

  read(): Values | undefined {
    const { latest, isRead } = this;
    const standing = this.standing();
    // A refused value is read again if it comes right. A total is not, as it would be timed late.
    this.isRead = !standing || this.options.counter === true;
    if (standing) throw new NoReading('problem' in standing ? standing.problem : PROBLEMS.offline);
    return latest && 'value' in latest && !isRead ? { value: latest.value } : undefined;
  }

  private isAway(): boolean {
    return this.status === 'offline' || this.status === 'unclear';
  }

  private take(outcome: Outcome): void {
    [this.latest, this.isRead, this.unvouched] = [outcome, false, undefined];
  }

  /** A retained message has no age: it may have been sent while the link was down, or by a device long dead. */
  private onRetained(outcome: Outcome): void {
    const { availability, timestamp, counter } = this.options;
    // A rate needs to know when each total was true.
    if (counter || (timeIn(outcome) ?? Infinity) < (timeIn(this.latest) ?? -Infinity)) return;
    if (timestamp !== undefined || this.status === 'online') {
      this.take(outcome);
      return;
    }
    this.awaits = availability ? PROBLEMS.unvouched : PROBLEMS.ageless;
    // It cannot count, but it puts the value before it in doubt.
    if (this.latest) this.take({ problem: this.awaits });
    this.unvouched = outcome;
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
    const { unit, timestamp } = this.options;
    const value = numberOf(held, unit);
    if (value === undefined)
      return { problem: `the last message held no number${unit && ` in ${unit}`}: ${hint}` };
    const at = performance.now();
    if (timestamp === undefined) return { value, at };
    const time = timeOf(valueAt(json, keysOf(timestamp)));
    if (time !== undefined) return { value, at, time };
    return { problem: 'the last message held no ISO 8601 or epoch time: check `timestamp`' };
  }
}
