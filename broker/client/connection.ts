/** A connection that outlives its sockets: it goes round the broker's URLs until it is closed. */
import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { Refusal } from '../../input/refusal.js';
import { plainText } from '../../input/text.js';
import { evicted, type Problem } from './problem.js';
import { openSession, type PublishOptions, type Session, type SessionOptions } from './session.js';
import { MOST_PACKET_BYTES } from './size-limit.js';
import { type BrokerTarget, type Endpoint, endpointsOf, titleOf } from './target.js';

export { type BrokerTarget, brokerUrlSchema } from './target.js';

export interface ConnectionOptions extends SessionOptions {
  target: BrokerTarget;
  log: Logger;
  /** Outages stay out of the log, since another connection to this broker reports them. */
  isQuiet?: boolean | undefined;
  /** Subscriptions that an older hub denies, which is no cause for a warning. */
  mayBeDenied?: string[];
  /** May be called before `onConnect`. */
  onMessage(topic: string, payload: Buffer, retained: boolean): void;
  /** In place of a message that is past the size limit, which is logged and skipped. */
  onOversized?(topic: string, retained: boolean): void;
  /** Each time, once subscribed. */
  onConnect?(): void;
  /** Each lost connection or failed attempt, with cause and cure. */
  onDisconnect?(problem: string, kind: Problem['kind']): void;
}

export interface Connection {
  readonly isUp: boolean;
  /** Drops the message while the connection is down or backed up. */
  publish(topic: string, payload: string | Buffer, options?: PublishOptions): void;
  /** Waits briefly for acknowledgements, then leaves without setting off the will. */
  close(): Promise<void>;
}

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 1000;

/** A retained message that ends the connection is sent again with each try. */
const LAST_OVERSIZED_RETRY_MS = 60_000;

/** Longer than a rival with the same client id waits before it tries again. */
const STEADY_MS = 5000;

/** So many short-lived logins in a row, with no failed attempt between, mean a rival. */
const EVICTIONS = 3;

/** A broker that went away and is still away is one problem, however that shows. */
const AWAY: Problem['kind'][] = ['closed', 'hung-up', 'unreachable'];

const MINUTE = 60_000;
const TOPIC_SHOWN = 200;

/** Returns at once, and retries for ever. Throws a `Refusal` only for a target that cannot be read. */
export function connect(options: ConnectionOptions): Connection {
  const { log, clientId, isQuiet } = options;
  const endpoints = endpointsOf(options.target);
  /** The kinds of problem logged since the connection was last well. */
  const reported = new Set<Problem['kind']>();
  const deniedBefore = new Set(options.mayBeDenied);
  const warnedAt = new Map<string, number>();
  let attempts = 0;
  let failures = 0;
  let shortLives = 0;
  /** While down, the next attempt; while up, the moment at which the connection counts as steady. */
  let timer: NodeJS.Timeout | undefined;
  let session = attempt();

  function warn(of: 'drop' | 'size' | 'lookup', everyMs: number, text: string): void {
    if (performance.now() - (warnedAt.get(of) ?? Number.NEGATIVE_INFINITY) < everyMs) return;
    warnedAt.set(of, performance.now());
    log.warn(text);
  }

  function lookedUpSlowly({ host }: Endpoint, ms: number): void {
    const cause = 'the first name server in /etc/resolv.conf may be silent';
    if (!isQuiet) warn('lookup', 60 * MINUTE, `looking up ${host} took ${Math.round(ms / 1000)} s: ${cause}`);
  }

  function oversized(endpoint: Endpoint, topic: string, retained: boolean): void {
    const what = `${retained ? 'a retained' : 'a'} message of more than ${MOST_PACKET_BYTES / 2 ** 20} MiB`;
    const where = `on ${plainText(topic.slice(0, TOPIC_SHOWN))} at ${endpoint.label}`;
    warn('size', MINUTE, `skipped ${what} ${where}: check the topic, and what publishes there`);
    options.onOversized?.(topic, retained);
  }

  function reportWell(endpoint: Endpoint): void {
    if (reported.size > 0 && !isQuiet) log.info(`connected to ${titleOf(endpoint)}`);
    reported.clear();
  }

  function subscribed(endpoint: Endpoint, denied: string[]): void {
    if (shortLives < EVICTIONS) reportWell(endpoint);
    timer = setTimeout(() => {
      failures = 0;
      shortLives = 0;
      reportWell(endpoint);
    }, STEADY_MS);
    for (const filter of denied.filter((filter) => !deniedBefore.has(filter))) {
      deniedBefore.add(filter);
      log.warn(`${titleOf(endpoint)} denied the subscription to ${filter}: check its access rules`);
    }
    options.onConnect?.();
  }

  function ended(endpoint: Endpoint, found: Problem): void {
    // NATS hangs up on a client that comes back just after its eviction, so that does not break the row.
    if (found.kind !== 'hung-up') shortLives = found.kind === 'closed' ? shortLives + 1 : 0;
    const problem = shortLives >= EVICTIONS ? evicted(endpoint, clientId) : found;
    const isSameOutage = AWAY.includes(problem.kind) && AWAY.some((kind) => reported.has(kind));
    const isOversized = problem.kind === 'oversized';
    if (!reported.has(problem.kind) && !isSameOutage && (!isQuiet || isOversized)) log.warn(problem.text);
    reported.add(problem.kind);

    const laps = Math.floor(failures++ / endpoints.length);
    const longest = isOversized ? LAST_OVERSIZED_RETRY_MS : LAST_RETRY_MS;
    const wait = Math.min(FIRST_RETRY_MS * 2 ** laps, longest) * (0.75 + Math.random() / 2);
    clearTimeout(timer);
    timer = setTimeout(() => {
      session = attempt();
    }, wait);
    options.onDisconnect?.(problem.text, problem.kind);
  }

  function attempt(): Session {
    const endpoint = endpoints[attempts++ % endpoints.length] as Endpoint;
    return openSession(endpoint, options, {
      message: (topic, payload, retained) => options.onMessage(topic, payload, retained),
      oversized: (topic, retained) => oversized(endpoint, topic, retained),
      lookedUpSlowly: (ms) => lookedUpSlowly(endpoint, ms),
      subscribed: (denied) => subscribed(endpoint, denied),
      ended: (problem) => ended(endpoint, problem),
    });
  }

  return {
    get isUp() {
      return session.isLoggedIn;
    },
    publish(topic, payload, how) {
      if (session.publish(topic, payload, how) || !session.isLoggedIn) return;
      warn(
        'drop',
        MINUTE,
        'the broker is not keeping up, so messages are dropped: check its load and the network',
      );
    },
    close() {
      clearTimeout(timer);
      return session.close();
    },
  };
}

function tryLogin(endpoint: Endpoint): Promise<Problem | undefined> {
  return new Promise((resolve) => {
    const options = { clientId: `odin-probe-${randomBytes(6).toString('hex')}`, subscriptions: {} };
    const session = openSession(endpoint, options, {
      subscribed: () => void session.close().then(() => resolve(undefined)),
      ended: resolve,
    });
  });
}

/** Tries each URL once, until one takes the login. Throws a `Refusal` if none does. */
export async function probe(target: BrokerTarget): Promise<void> {
  const problems: string[] = [];
  for (const endpoint of endpointsOf(target)) {
    const problem = await tryLogin(endpoint);
    if (!problem) return;
    problems.push(problem.text);
  }
  throw new Refusal(problems.join('\n'));
}
