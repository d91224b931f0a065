/**
 * A message costs its readers more than it costs the broker: their line, and their agent's time.
 * So an account has a rate towards each audience, set by what the protocols need and by how many must listen.
 */
import type { Role } from '../access.js';
import type { Topic } from '../topics.js';
import type { Rate } from './allowance.js';
import type { Limits } from './limits.js';

/** Long enough for the largest round's messages to go out at once. */
const BURST_SECONDS = 8;

/** The service is on the hub itself, and its roster may be large, so its bytes are not held to a home's line. */
function rateOf(name: string, perSecond: number, role: Role, limits: Limits): Rate {
  const bytesPerSecond = role === 'service' ? 0 : limits.audienceBytesPerSecond;
  return { name, perSecond, bytesPerSecond, burst: BURST_SECONDS };
}

/** Names that have no account share one rate, or each made-up name would be remembered. */
export function publishRate(
  topic: Topic,
  role: Role,
  limits: Limits,
  isKnown: (name: string) => boolean,
): Rate {
  const to = (audience: string, perSecond: number): Rate =>
    rateOf(`it sends too much ${audience}`, perSecond, role, limits);
  const named = (name: string): string => (isKnown(name) ? name : 'unknown names');
  const { frequentPerSecond: frequent, rarePerSecond: rare } = limits;
  // The service hands on or clears the topics of a whole network at once.
  const rareFromOne = role === 'service' ? frequent : rare;
  switch (topic.kind) {
    case 'pair':
      return to(`to ${named(topic.to)}`, frequent);
    case 'keys':
      return to(`on the keys of ${named(topic.holder)}`, rareFromOne);
    case 'status':
    case 'terms':
      return to('on its status and terms', rareFromOne);
    case 'enrol':
    case 'reply':
      return to('about enrolment', rareFromOne);
    case 'roster':
    case 'staged':
      return to('on the roster', rare);
    default:
      return to('to the viewers', frequent);
  }
}

/** Retained messages that it has sent to itself by subscribing. They fill the hub's line. */
export function replayRate(role: Role, limits: Limits): Rate {
  return rateOf('it asks for too many retained messages', Number.POSITIVE_INFINITY, role, limits);
}

/** Each login can set off a will, which every member hears. */
export function loginRate(limits: Limits): Rate {
  return { name: 'logins', perSecond: limits.rarePerSecond, burst: BURST_SECONDS };
}

/** Each `online` has every member announce itself. A few restarts of Home Assistant in a row still pass. */
export function birthRate(limits: Limits): Rate {
  return { name: 'births', perSecond: limits.birthsPerMinute / 60, burst: 30 };
}
