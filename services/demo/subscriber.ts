import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { type BrokerTarget, connect } from '../../broker/client/connection.js';
import { parseTopic, topicsOf } from '../../broker/topics.js';
import type { DecisionRecord } from '../../protocol/record.js';
import { withResolvers } from '../lib/timing/resolvers.js';
import { DEMO } from './network.js';

export interface Subscriber {
  /** Resolves once the broker is up and every node is online at it. */
  everyoneOnline(): Promise<void>;
  /** Every node's record, in the order of `names`. Call it before the round starts. */
  recordsOf(round: number): Promise<DecisionRecord[]>;
  /** Whether the broker has been up all the while since that moment of `performance.now()`. */
  isUpSince(moment: number): boolean;
  stop(): Promise<void>;
}

function parse(text: string): DecisionRecord | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The demo learns the decisions as any subscriber does. */
export function startSubscriber(target: BrokerTarget, names: string[], log: Logger): Subscriber {
  const topics = topicsOf(DEMO);
  const absent = new Set(names);
  /** An earlier demo's records. After an outage, this demo's own may come as retained ones too. */
  const leftovers = new Set<string>();
  let downAt: number | undefined;
  let onEveryone = (): void => {};
  let onRecord: ((record: DecisionRecord) => void) | undefined;

  function onStatus(node: string, status: string): void {
    if (status === 'online') absent.delete(node);
    if (absent.size === 0) onEveryone();
  }

  function onDetail(text: string, isRetained: boolean): void {
    if (isRetained && (downAt === undefined || !onRecord)) leftovers.add(text);
    const record = isRetained && leftovers.has(text) ? undefined : parse(text);
    if (record) onRecord?.(record);
  }

  const connection = connect({
    target,
    log,
    clientId: `odin-demo-${randomBytes(4).toString('hex')}-VIEW`,
    subscriptions: { [topics.detail(DEMO, '+')]: 1, [topics.status('+')]: 1 },
    onMessage(topicName, payload, isRetained) {
      const topic = parseTopic(DEMO, topicName);
      if (topic?.kind === 'status') onStatus(topic.node, payload.toString());
      else onDetail(payload.toString(), isRetained);
    },
    onDisconnect() {
      downAt = performance.now();
      for (const name of names) absent.add(name);
    },
  });
  return {
    everyoneOnline: () =>
      new Promise((resolve) => {
        onEveryone = resolve;
        if (absent.size === 0) resolve();
      }),
    recordsOf(round) {
      const { promise, resolve } = withResolvers<DecisionRecord[]>();
      const records = new Map<string, DecisionRecord>();
      onRecord = (record) => {
        if (record.round === round && names.includes(record.node)) records.set(record.node, record);
        if (records.size === names.length) resolve(names.flatMap((name) => records.get(name) ?? []));
      };
      return promise;
    },
    isUpSince: (moment) => connection.isUp && (downAt === undefined || downAt < moment),
    stop: connection.close,
  };
}
