// A viewer's connection: it subscribes to what is public, publishes nothing and holds no key.

import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { type BrokerTarget, connect } from '../../broker/client/connection.js';
import { topicsOf } from '../../broker/topics.js';
import { NAME } from '../../input/name.js';
import { plainText } from '../../input/text.js';
import type { DecisionRecord } from '../../protocol/record.js';
import { Board } from './board.js';
import { type Focus, judge } from './judge.js';
import { parseMessage } from './message.js';
import { turnoutOf } from './turnout.js';
import type { View } from './view.js';

/** MQTT does not mark the end of the retained messages. So long a pause is taken for it. */
const QUIET_MS = 300;

/** A node falls silent without a message, so the view is judged again this often. */
const TICK_MS = 1000;

const OTHERS_KEPT = 8;

export interface Source {
  target: BrokerTarget;
  /** By default the first one seen. */
  network?: string | undefined;
  log: Logger;
}

interface Listener {
  /** The view may have changed. */
  onChange(): void;
  /** Each lost connection or failed attempt. */
  onDisconnect?(): void;
  /** Each record that an online node publishes from now on. */
  onRecord?(record: DecisionRecord): void;
}

export interface Feed {
  view(focus?: Focus): View;
  /** A record's reason, as the view gives it. */
  explain(rule: string, reason: string): string;
  /** The networks on the broker beside the one shown, where none was asked for. */
  readonly otherNetworks: ReadonlySet<string>;
  close(): Promise<void>;
}

export function startFeed({ target, network, log }: Source, listener: Listener): Feed {
  const topics = topicsOf(network ?? '+');
  const filters = [
    topics.roster,
    topics.decision('+', '+'),
    topics.detail('+', '+'),
    topics.status('+'),
    topics.terms('+'),
  ];
  const board = new Board();
  const otherNetworks = new Set<string>();
  let problem: string | undefined = 'connecting to the broker';
  let quiet: NodeJS.Timeout | undefined;

  function noteOther(name: string): void {
    if (otherNetworks.has(name) || otherNetworks.size >= OTHERS_KEPT) return;
    otherNetworks.add(name);
    log.warn(`showing the network ${network}; the broker also carries ${name}: choose with --network`);
  }

  function onMessage(topic: string, payload: Buffer, isRetained: boolean): void {
    if (isRetained) quiet?.refresh();
    const name = topic.split('/')[1] ?? '';
    const message = NAME.test(name) && parseMessage(name, topic, payload);
    if (!message || (name !== network && message.value === undefined)) return;
    network ??= name;
    if (name !== network) {
      noteOther(name);
      return;
    }
    board.apply(message, performance.now());
    if (!board.isCaughtUp) return;
    if (message.kind === 'detail' && message.value && !isRetained && board.nodes.get(message.node)) {
      listener.onRecord?.(message.value);
    }
    listener.onChange();
  }

  const connection = connect({
    target,
    log,
    clientId: `odin-viewer-${randomBytes(5).toString('hex')}`,
    subscriptions: Object.fromEntries(filters.map((filter) => [filter, 0])),
    mayBeDenied: [topics.terms('+')],
    onMessage,
    onConnect() {
      quiet = setTimeout(() => {
        quiet = undefined;
        problem = undefined;
        board.catchUp();
        listener.onChange();
      }, QUIET_MS);
    },
    onDisconnect(text) {
      clearTimeout(quiet);
      quiet = undefined;
      problem = plainText(text);
      board.forgetPresent();
      listener.onDisconnect?.();
      listener.onChange();
    },
  });
  const tick = setInterval(() => listener.onChange(), TICK_MS);

  return {
    view: (focus) => ({ network, ...judge(board, performance.now(), focus, problem) }),
    explain: (rule, reason) => turnoutOf(board, rule)?.explain(reason) ?? reason,
    otherNetworks,
    close() {
      clearTimeout(quiet);
      clearInterval(tick);
      return connection.close();
    },
  };
}
