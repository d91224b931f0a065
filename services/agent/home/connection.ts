// The household's own broker gets this node's announcements, and nothing else. No round waits for it.

import type { Logger } from 'pino';
import { type BrokerTarget, type Connection, connect } from '../../../broker/client/connection.js';
import { parseTopic } from '../../../broker/topics.js';
import type { Output } from '../../../protocol/events.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import type { Notice } from '../../lib/consent/notice.js';
import { Announcer, type AnnouncerOptions } from '../announcing/announcer.js';
import { EXPIRY_SECONDS, hubTopic, reasonTopic } from '../announcing/discovery.js';
import { guardAgainstFloods } from '../floods.js';
import type { Outage } from '../hub/reach.js';
import type { Answer } from './answers.js';

/** A state is sent again after a whole beat without news, so within two beats. */
const BEAT_MS = (EXPIRY_SECONDS * 1000) / 3;

/** Home Assistant takes no longer state. */
const LONGEST_REASON = 255;

interface HomeOptions extends Pick<AnnouncerOptions, 'network' | 'node' | 'homeAssistant'> {
  target: BrokerTarget;
  pageUrl: string | undefined;
  log: Logger;
}

export interface HomeConnection {
  onOutput(output: Output): void;
  onExcluded(roster: Roster): void;
  onNotice(notice: Notice | undefined): void;
  /** While the hub is lost, every decision here is `None`. */
  onAnswers(answers: Answer[], outage: Outage | undefined): void;
  stop(): Promise<void>;
}

function reasonText({ reason = 'answered' }: Answer): string {
  return reason.length > LONGEST_REASON ? `${reason.slice(0, LONGEST_REASON - 1)}…` : reason;
}

export function connectToHome({ target, log, pageUrl, ...own }: HomeOptions): HomeConnection {
  const { network, node } = own;
  /** The states of Home Assistant's entities, which expire there. */
  const states = new Map<string, { payload: string; isFresh: boolean }>();
  /** The topics that only this broker has. */
  let extras = new Map<string, string>();
  let isHubUp = false;

  function retain(topic: string, payload: string): void {
    const kind = parseTopic(network, topic)?.kind;
    const isState = kind === 'decision' || kind === 'terms' || extras.has(topic);
    if (isState && payload) states.set(topic, { payload, isFresh: true });
    else states.delete(topic);
    connection.publish(topic, payload, { qos: 1, retain: true });
  }

  function beat(): void {
    for (const [topic, state] of states) {
      if (!state.isFresh) connection.publish(topic, state.payload, { qos: 1, retain: true });
      state.isFresh = false;
    }
  }

  const publish: Connection['publish'] = (topic, payload) => retain(topic, String(payload));
  const announcer = new Announcer({ ...own, publish, startsUnknown: true, home: { pageUrl } });
  const floods = guardAgainstFloods('the home broker', log, (...message) => announcer.onMessage(...message));
  const connection = connect({
    target,
    log,
    // Not the id on the hub, in case both are one broker.
    clientId: `odin-${network}-${node}-HOME`,
    will: announcer.will,
    subscriptions: { [announcer.will.topic]: 0, ...announcer.subscriptions },
    onMessage: floods.take,
    onConnect() {
      for (const message of extras) retain(...message);
      announcer.republish();
    },
  });
  const beating = own.homeAssistant ? setInterval(beat, BEAT_MS) : undefined;

  return {
    onOutput(output) {
      const isOvertaken = !isHubUp && output.type === 'decision' && output.record.decision !== null;
      if (!isOvertaken) announcer.onOutput(output);
    },
    onExcluded: (roster) => announcer.onExcluded(roster),
    onNotice: (notice) => announcer.onNotice(notice),
    onAnswers(answers, outage) {
      if (isHubUp && outage) announcer.forget();
      isHubUp = !outage;
      const before = extras;
      const reach = { inReach: isHubUp, since: outage ? new Date(outage.since).toISOString() : null };
      extras = new Map(
        answers.map((answer) => [reasonTopic(network, answer.rule, node), reasonText(answer)]),
      );
      extras.set(hubTopic(network, node), JSON.stringify(reach));
      for (const topic of before.keys()) if (!extras.has(topic)) retain(topic, '');
      for (const [topic, payload] of extras) if (before.get(topic) !== payload) retain(topic, payload);
    },
    stop() {
      clearInterval(beating);
      floods.stop();
      announcer.withdraw();
      return connection.close();
    },
  };
}
