// The household's own broker gets this node's announcements, and nothing else. No round waits for it.

import type { Logger } from 'pino';
import { type BrokerTarget, type Connection, connect } from '../../../broker/client/connection.js';
import type { Output } from '../../../protocol/events.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import type { Notice } from '../../lib/consent/notice.js';
import { Announcer, type AnnouncerOptions } from '../announcing/announcer.js';

interface HomeOptions extends Pick<AnnouncerOptions, 'network' | 'node' | 'homeAssistant'> {
  target: BrokerTarget;
  log: Logger;
}

export interface HomeConnection {
  onOutput(output: Output): void;
  onExcluded(roster: Roster): void;
  onNotice(notice: Notice | undefined): void;
  /** While the hub is lost, every decision here is `None`. */
  onHub(isUp: boolean): void;
  stop(): Promise<void>;
}

export function connectToHome({ target, log, ...own }: HomeOptions): HomeConnection {
  const publish: Connection['publish'] = (...message) => connection.publish(...message);
  const announcer = new Announcer({ ...own, publish, startsUnknown: true });
  let isHubUp = false;

  const connection = connect({
    target,
    log,
    // Not the id on the hub, in case both are one broker.
    clientId: `odin-${own.network}-${own.node}-HOME`,
    will: announcer.will,
    subscriptions: { [announcer.will.topic]: 0, ...announcer.subscriptions },
    onMessage: (topic, payload) => announcer.onMessage(topic, payload),
    onConnect: () => announcer.republish(),
  });

  return {
    onOutput(output) {
      const isOvertaken = !isHubUp && output.type === 'decision' && output.record.decision !== null;
      if (!isOvertaken) announcer.onOutput(output);
    },
    onExcluded: (roster) => announcer.onExcluded(roster),
    onNotice: (notice) => announcer.onNotice(notice),
    onHub(isUp) {
      if (isHubUp && !isUp) announcer.forget();
      isHubUp = isUp;
    },
    stop() {
      announcer.withdraw();
      return connection.close();
    },
  };
}
