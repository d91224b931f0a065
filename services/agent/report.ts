import type { Logger } from 'pino';
import type { HealthKeys } from '../../config/shared.js';
import type { Output } from '../../protocol/events.js';
import { type DecisionRecord, payloadOf } from '../../protocol/record.js';
import { startMetrics } from '../lib/reporting/metrics.js';
import { throttle } from '../lib/reporting/throttle.js';
import type { HubConnection } from './hub/connection.js';

const METRICS = {
  rounds_total: { kind: 'counter', help: 'Rounds entered' },
  exchanges_total: { kind: 'counter', help: 'Exchanges applied' },
  retries_total: { kind: 'counter', help: 'Times that a message was sent again for lack of an answer' },
  refusals_total: { kind: 'counter', help: 'Proposals and questions that this node refused' },
  dropped_total: { kind: 'counter', label: 'cause', help: 'Pair messages that were dropped' },
  decisions_total: { kind: 'counter', label: 'decision', help: 'Decisions published' },
  decision_seconds: { kind: 'histogram', help: 'From the start of a round to a decision' },
  sensor_faults_total: {
    kind: 'counter',
    label: 'sensor',
    help: 'Times that a sensor stopped giving readings',
  },
} as const;

const COUNTERS = { exchange: 'exchanges_total', retry: 'retries_total', refusal: 'refusals_total' } as const;

export interface Report {
  onOutput(output: Output): void;
  onOverload(): void;
  onSensorFault(sensor: string): void;
  stop(): Promise<void>;
}

/** The agent's log lines and metrics about the protocol. It sees only the node's outputs, which are public. */
export async function startReport(
  health: HealthKeys,
  { problem, hasTermsWaiting }: Pick<HubConnection, 'problem' | 'hasTermsWaiting'>,
  log: Logger,
): Promise<Report> {
  const terms_waiting = {
    kind: 'gauge',
    help: '1 while terms wait for this member to accept them',
    value: () => Number(hasTermsWaiting()),
  } as const;
  const metrics = await startMetrics(health, { ...METRICS, terms_waiting }, problem, log);
  const mayLog = throttle();
  const lastSaid = new Map<string, string>();

  /** A change is news; the rest is for debugging. */
  function onDecision(record: DecisionRecord): void {
    const { rule, decision, reason, ms } = record;
    metrics.count('decisions_total', payloadOf(decision));
    metrics.observe('decision_seconds', ms / 1000);
    const said = `${rule} is ${reason === undefined ? payloadOf(decision) : `unknown: ${reason}`}`;
    log[said === lastSaid.get(rule) ? 'debug' : 'info'](record, said);
    lastSaid.set(rule, said);
  }

  return {
    onOutput(output) {
      if (output.type === 'count') metrics.count(COUNTERS[output.what]);
      else if (output.type === 'round') metrics.count('rounds_total');
      else if (output.type === 'decision') onDecision(output.record);
      else if (output.type === 'roster') {
        log.info(
          { version: output.roster.version, members: output.roster.members.length },
          'a roster is in force',
        );
      } else if (output.type === 'clamped' && mayLog(`clamped ${output.channel}`)) {
        log.warn(`a reading for "${output.channel}" is outside the channel's range, and was clamped to it`);
      } else if (output.type === 'hurried' && mayLog(`hurried ${output.by}`)) {
        log.warn(
          `${output.by} names later rounds than the period allows, and this node keeps its own pace. ` +
            `If that goes on, ${output.by} or a member that it follows is not running the real code`,
        );
      } else if (output.type === 'left-out' && mayLog(`left out ${output.channel}`)) {
        log.warn(`this node was online and had read "${output.channel}", but was left out: ${output.why}`);
      } else if (output.type === 'dropped') {
        const { from, cause, detail } = output;
        metrics.count('dropped_total', cause);
        // These two are normal at the turn of a round or a roster.
        const level = cause === 'stale' || cause === 'stranger' ? 'debug' : 'warn';
        if (log.isLevelEnabled(level) && mayLog(`${cause} ${from}`))
          log[level]({ from, cause }, `dropped a message: ${detail}`);
      }
    },
    onOverload: () => metrics.count('dropped_total', 'overload'),
    onSensorFault: (sensor) => metrics.count('sensor_faults_total', sensor),
    stop: metrics.close,
  };
}
