import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { type BrokerTarget, connect } from '../../broker/client/connection.js';
import { topicsOf } from '../../broker/topics.js';
import type { DecisionRecord } from '../../protocol/record.js';
import { withResolvers } from '../timing/resolvers.js';
import { DEMO } from './plan.js';

export interface Audience {
  /** Every node's record, in the order of `names`. Call it before the round starts. */
  recordsOf(round: number): Promise<DecisionRecord[]>;
  stop(): Promise<void>;
}

function parse(payload: Buffer): DecisionRecord | undefined {
  try {
    return JSON.parse(payload.toString()) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The demo learns the decisions as any subscriber does. */
export function startAudience(target: BrokerTarget, names: string[], log: Logger): Audience {
  let onRecord = (_record: DecisionRecord): void => {};
  const connection = connect({
    target,
    log,
    clientId: `odin-demo-${randomBytes(4).toString('hex')}-VIEW`,
    subscriptions: { [topicsOf(DEMO).detail(DEMO, '+')]: 1 },
    onMessage(_topic, payload, isRetained) {
      const record = isRetained ? undefined : parse(payload);
      if (record) onRecord(record);
    },
  });
  return {
    recordsOf(round) {
      const { promise, resolve } = withResolvers<DecisionRecord[]>();
      const records = new Map<string, DecisionRecord>();
      onRecord = (record) => {
        if (record.round === round && names.includes(record.node)) records.set(record.node, record);
        if (records.size === names.length) resolve(names.flatMap((name) => records.get(name) ?? []));
      };
      return promise;
    },
    stop: connection.close,
  };
}
