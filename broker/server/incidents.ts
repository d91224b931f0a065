import type { Logger } from 'pino';

export type BrokerEvent =
  | 'connection'
  | 'message'
  | 'refused-login'
  | 'denied-publish'
  | 'denied-subscribe'
  | 'oversize'
  | 'rate-limited'
  | 'connection-limit';

/** Logged, but not counted. */
const NOTICES = ['retained-limit', 'slow-reader', 'frozen-reader', 'malformed'] as const;
type Notice = (typeof NOTICES)[number];

const isNotice = (incident: Incident): incident is Notice => NOTICES.some((notice) => notice === incident);

export type Incident = Exclude<BrokerEvent, 'connection' | 'message'> | Notice;

/** `text` follows `who` in a sentence. */
export type Report = (incident: Incident, who: string, text: string) => void;

/** The same, about one client. */
export type Complain = (incident: Incident, text: string) => void;

/** A client's text, fit for the log. */
export const quoted = (topic: string): string => JSON.stringify(topic.slice(0, 120));

const WINDOW_MS = 60_000;
const LINES_PER_WINDOW = 20;

/** Counts every incident, but logs each kind once a minute for each client, and few lines in all. */
export function reporter(log: Logger, count?: (event: BrokerEvent) => void): Report {
  const logged = new Set<string>();
  let windowStart = performance.now();
  return (incident, who, text) => {
    if (!isNotice(incident)) count?.(incident);
    if (performance.now() - windowStart > WINDOW_MS) {
      windowStart = performance.now();
      logged.clear();
    }
    const key = `${incident} ${who}`;
    if (logged.size > LINES_PER_WINDOW || logged.has(key)) return;
    logged.add(key);
    if (logged.size > LINES_PER_WINDOW) log.warn('further refusals in this minute are not logged');
    else log.warn({ incident }, `${who} ${text}`);
  };
}
