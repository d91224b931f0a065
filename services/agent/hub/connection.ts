import { existsSync } from 'node:fs';
import type { Logger } from 'pino';
import { type Connection, connect } from '../../../broker/client/connection.js';
import { parseTopic, topicsOf } from '../../../broker/topics.js';
import { NAME } from '../../../input/name.js';
import type { Output } from '../../../protocol/events.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { askingGuard, warningGuard } from '../../lib/consent/guard.js';
import { notesFile } from '../../lib/consent/ledger.js';
import { NOT_ACCEPTED, type Notice, parseNotice } from '../../lib/consent/notice.js';
import type { Identity } from '../../lib/enrolment/identity.js';
import { IF_HUB_MOVED, readKeyStore } from '../../lib/enrolment/key-store.js';
import { KeySync, type Part } from '../../lib/enrolment/key-sync.js';
import type { NodeConfig } from '../../lib/settings/node-config.js';
import { Announcer } from '../announcing/announcer.js';
import { guardAgainstFloods } from '../floods.js';
import { type Answer, Answers } from '../home/answers.js';
import type { HomeConnection } from '../home/connection.js';
import type { Loop } from '../loop/loop.js';
import { trackPresence } from './presence.js';
import { type Outage, Reach } from './reach.js';
import { startRosterQueue } from './roster-queue.js';

interface HubOptions {
  identity: Identity;
  config: NodeConfig;
  loop: Loop;
  home: HomeConnection | undefined;
  log: Logger;
  /** One of many agents in a demo: patient with a busy thread, and silent until its first decision. */
  isInDemo: boolean;
  /** A roster with this node in it has come. The node takes it up once this resolves. */
  prepare(roster: Roster): Promise<void>;
  /** They may have changed. */
  onAnswers(answers: Answer[]): void;
  onOverload(): void;
  onFailure(error: unknown): void;
}

export interface HubConnection {
  network: string;
  name: string;
  /** Why the node cannot take part just now. */
  problem(): string | undefined;
  hasTermsWaiting(): boolean;
  outage(): Outage | undefined;
  /** The one in force. */
  roster(): Roster | undefined;
  /** Publishes whatever of it is for others. Returns it, with the true reason if the hub was lost. */
  onOutput(output: Output): Output;
  stop(): Promise<void>;
}

const NOT_IN_ROSTER =
  'the roster has no place for this node: it is new, revoked, or enrolled again elsewhere';

/** The node's topics on the network's broker: what comes in goes to the loop, or to the key store. */
export function connectToHub(options: HubOptions): HubConnection {
  const { identity, config, loop, home, log, isInDemo, onFailure } = options;
  const { network, store, target } = identity;
  const { name } = store;
  const topics = topicsOf(network);
  let fault: string | undefined = 'not yet connected to the broker';
  let exclusion: string | undefined = 'waiting for a roster and keys';
  let notice: Notice | undefined;

  const publish: Connection['publish'] = (...message) => connection.publish(...message);
  const { homeAssistant } = config;
  const announcer = new Announcer({ network, node: name, publish, homeAssistant, startsUnknown: !isInDemo });
  const presence = trackPresence(loop.feed);
  const reach = new Reach();
  const answers = new Answers(() => (exclusion === NOT_IN_ROSTER ? exclusion : reach.outage()?.reason));
  const floods = guardAgainstFloods('the hub', log, onState);
  const asks = config.consent === 'ask';
  const { data } = config;
  const guard = asks
    ? askingGuard({ name, data, log, onNotice, onAnswer: () => keySync.reconsider() })
    : warningGuard(readKeyStore(data)?.roster, { name, log });
  const rosters = startRosterQueue({ store, loop, prepare: options.prepare, onTaken, onFailure });
  const keySync = new KeySync(store, {
    data,
    network,
    keyMaker: loop.keyMaker,
    log,
    publish,
    judge: isInDemo ? () => 'whole' : guard.judge,
    onChange: rosters.add,
  });

  function showAnswers(): void {
    const list = answers.list();
    home?.onAnswers(list, reach.outage());
    options.onAnswers(list);
  }

  function onNotice(own: Notice | undefined): void {
    notice = own;
    announcer.onNotice(own);
    home?.onNotice(own);
  }

  function onNoticeOf(member: string, heard: Notice | undefined): void {
    if (member !== name) presence.onAbstention(member, heard?.takesPart === false);
    // It is left from a time when this name asked.
    else if (heard && !asks) onNotice(undefined);
  }

  function onTaken(roster: Roster, { kind }: Part): void {
    if (kind === 'excluded' && !exclusion) log.warn(NOT_IN_ROSTER);
    exclusion = kind === 'excluded' ? NOT_IN_ROSTER : undefined;
    if (!exclusion) return;
    announcer.onExcluded(roster);
    home?.onExcluded(roster);
    answers.forget();
    showAnswers();
  }

  function onOutput(own: Output): Output {
    const output = own.type === 'decision' ? { ...own, record: reach.explain(own.record) } : own;
    if (output.type === 'send') publish(topics.pair(output.to, name), output.bytes);
    // A step that was under way when the node was put out must not announce it again.
    else if (exclusion !== NOT_IN_ROSTER && (output.type === 'decision' || output.type === 'roster')) {
      answers.onOutput(output);
      announcer.onOutput(output);
      home?.onOutput(output);
      showAnswers();
    }
    return output;
  }

  function onMessage(topicName: string, payload: Buffer): void {
    const topic = parseTopic(network, topicName);
    if (topic?.kind !== 'pair') floods.take(topicName, payload);
    else if (NAME.test(topic.from) && !loop.feed({ type: 'message', from: topic.from, bytes: payload }))
      options.onOverload();
  }

  function onState(topicName: string, payload: Buffer): void {
    const topic = parseTopic(network, topicName);
    if (topic && 'node' in topic && !NAME.test(topic.node)) return;
    if (topic?.kind === 'status') {
      presence.onStatus(topic.node, payload.toString());
      announcer.onMessage(topicName, payload);
    } else if (topic?.kind === 'staged') {
      // Staged terms are judged beside the roster that came before them.
      floods.release(topics.roster);
      guard.onStaged(keySync.openStaged(payload.toString()));
    } else if (topic?.kind === 'roster') keySync.onSignedRoster(payload.toString());
    else if (topic?.kind === 'terms') onNoticeOf(topic.node, parseNotice(payload));
    else if (topic?.kind === 'keys') keySync.onParcel(topic.maker, payload);
    else announcer.onMessage(topicName, payload);
  }

  const connection = connect({
    target: isInDemo ? target : { ...target, ifMoved: IF_HUB_MOVED },
    log,
    clientId: `odin-${network}-${name}`,
    keepalive: isInDemo ? 600 : undefined,
    will: announcer.will,
    subscriptions: {
      [topics.pair(name, '+')]: 0,
      [topics.keys(name, '+')]: 1,
      [topics.roster]: 1,
      [topics.status('+')]: 0,
      [topics.terms('+')]: 0,
      ...(asks && { [topics.staged]: 1 }),
      ...announcer.subscriptions,
    },
    mayBeDenied: [topics.terms('+')],
    onMessage,
    onConnect() {
      fault = undefined;
      reach.onConnect();
      answers.forget();
      presence.onConnect();
      keySync.republish();
      showAnswers();
      announcer.republish();
    },
    onDisconnect(problem, kind) {
      fault = problem;
      reach.onDisconnect(kind);
      showAnswers();
      floods.release();
      presence.onDisconnect();
    },
  });
  if (!asks && existsSync(notesFile(data))) onNotice(undefined);
  showAnswers();
  keySync.refresh();
  const unwatch = identity.watchRoster?.((roster) => keySync.onRoster(roster));

  return {
    network,
    name,
    problem: () => fault ?? exclusion ?? (notice?.takesPart === false ? NOT_ACCEPTED : undefined),
    hasTermsWaiting: () => notice?.waiting === true,
    outage: () => reach.outage(),
    roster: () => answers.roster,
    onOutput,
    async stop() {
      floods.stop();
      unwatch?.();
      guard.stop();
      rosters.stop();
      keySync.stop();
      announcer.withdraw();
      await connection.close();
      floods.stop();
      presence.onDisconnect();
      keySync.stop();
    },
  };
}
