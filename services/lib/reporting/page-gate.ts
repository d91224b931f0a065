// Who may see a page: with a password, whoever knows it; without, this machine alone. No other site ever may.
import { hash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import { isLoopback } from '../../../input/loopback.js';
import { monotonic } from '../timing/clock.js';
import { reply } from './http.js';
import { throttle } from './throttle.js';

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
    ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((kind) => `${kind} 'none'`),
    "require-trusted-types-for 'script'",
  ].join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
};

/** After its free guesses, an address gets one in this time. */
const GUESS_MS = 10_000;
const FREE_GUESSES = 5;

/** Any further guessers share one allowance, so more addresses bring no more guesses. */
const MOST_GUESSERS = 16;
const THE_REST = 'other addresses';

/** A site that points its own name at 127.0.0.1 reaches the port, but cannot change this header. */
function isAddressedToLoopback({ host = '' }: IncomingHttpHeaders): boolean {
  return isLoopback(host.replace(/:\d+$/, ''));
}

/** HTTP Basic authentication, under any user name. */
function hasPassword(authorization: string, password: string): boolean {
  const pair = Buffer.from(/^Basic +(\S+)$/i.exec(authorization)?.[1] ?? '', 'base64').toString();
  const given = pair.slice(pair.indexOf(':') + 1);
  return timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', password, 'buffer'));
}

/** True if the request may go on. Otherwise it has been answered. */
type Gate = (request: IncomingMessage, response: ServerResponse) => boolean;

export function pageGate(password: string | undefined, log: Logger, clock: () => number = monotonic): Gate {
  /** By address, when its wrong guesses will all have been paid for. */
  const debts = new Map<string, number>();
  const mayLog = throttle();

  function statusOf({ headers, socket }: IncomingMessage): 200 | 401 | 403 | 429 {
    if (!password) return isAddressedToLoopback(headers) ? 200 : 403;
    if (!headers.authorization) return 401;
    const now = clock();
    for (const [address, until] of debts) if (until <= now) debts.delete(address);
    const address = socket.remoteAddress ?? THE_REST;
    const guesser = debts.has(address) || debts.size < MOST_GUESSERS ? address : THE_REST;
    const until = debts.get(guesser) ?? now;
    // The right password waits too, or the answer would tell it from a wrong one.
    if (until - now > (FREE_GUESSES - 1) * GUESS_MS) {
      if (mayLog(guesser)) log.warn(`wrong passwords for the page keep coming from ${guesser}`);
      return 429;
    }
    if (hasPassword(headers.authorization, password)) return 200;
    debts.set(guesser, until + GUESS_MS);
    return 401;
  }

  return (request, response) => {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    const status = statusOf(request);
    if (status === 401) {
      response.setHeader('www-authenticate', 'Basic realm="ODIN", charset="UTF-8"');
      reply(response, status, "give the page's password, under any user name\n");
    } else if (status === 403) {
      reply(response, status, 'open the page as localhost or 127.0.0.1, or give it a password\n');
    } else if (status === 429) {
      response.setHeader('retry-after', GUESS_MS / 1000);
      reply(response, status, `too many wrong passwords: try again in ${GUESS_MS / 1000} s\n`);
    }
    return status === 200;
  };
}
