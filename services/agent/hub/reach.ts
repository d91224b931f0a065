// Whether the hub is in reach. To the node, a lost hub looks like silent neighbours, so its reasons are put right here.
import type { Problem } from '../../../broker/client/problem.js';
import type { DecisionRecord } from '../../../protocol/record.js';
import { monotonic } from '../../lib/timing/clock.js';

export interface Outage {
  /** By the wall clock. */
  since: number;
  reason: string;
}

/** A Pi has no clock of its own, so the time may be set long after an outage began. */
const CLOCK_STEP_MS = 5000;

/** In this machine's zone, and without Intl, which would cost megabytes. */
function timeText(time: number): string {
  const east = -new Date(time).getTimezoneOffset();
  const local = new Date(time + east * 60_000).toISOString();
  const offset = new Date(Math.abs(east) * 60_000).toISOString().slice(11, 16);
  return `${local.slice(0, 10)} ${local.slice(11, 16)} UTC${east === 0 ? '' : `${east > 0 ? '+' : '-'}${offset}`}`;
}

export class Reach {
  /** `at` is by the monotonic clock. Until the first connection, the hub is lost since the start. */
  private lost: { at: number; since: number; kind?: Problem['kind'] } | undefined;
  private backAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly clock: () => number = monotonic) {
    this.lost = { at: clock(), since: Date.now() };
  }

  onConnect(): void {
    if (this.lost?.kind) this.backAt = this.clock();
    this.lost = undefined;
  }

  onDisconnect(kind: Problem['kind']): void {
    this.lost = { at: this.clock(), since: Date.now(), ...this.lost, kind };
  }

  outage(): Outage | undefined {
    const { lost } = this;
    if (!lost) return undefined;
    const since = Date.now() - Math.round(this.clock() - lost.at);
    if (Math.abs(since - lost.since) > CLOCK_STEP_MS) lost.since = since;
    const more = lost.kind === 'login' ? ": it refuses this node's login" : '';
    return { since: lost.since, reason: `the hub is out of reach (since ${timeText(lost.since)})${more}` };
  }

  /** A record in no round is unknown for the terms' sake, hub or no hub. */
  explain(record: DecisionRecord): DecisionRecord {
    if (record.decision !== null || record.round === 0) return record;
    const outage = this.outage();
    if (outage) return { ...record, reason: outage.reason };
    if (this.clock() - record.ms >= this.backAt) return record;
    return { ...record, reason: `the hub was out of reach during the round; ${record.reason}` };
  }
}
