import type { Event } from '../../../protocol/events.js';
import { LIMITS } from '../../../protocol/roster/limits.js';

/** After a new connection, the others have so long to show their status again. */
const GRACE_MS = 3000;

/** The node remembers each name that it is told of, and a broker can make up any number. */
const MOST_NAMES = 4 * LIMITS.members;

interface Presence {
  onStatus(member: string, status: string): void;
  /** A member that has not accepted the terms is online, but nobody should wait for it. */
  onAbstention(member: string, abstains: boolean): void;
  onConnect(): void;
  /** Nothing is known while the connection is down, so nothing changes. */
  onDisconnect(): void;
}

/** Who is online. A broker that restarts may forget a member and send no will. */
export function trackPresence(onChange: (event: Extract<Event, { type: 'presence' }>) => void): Presence {
  const online = new Set<string>();
  const abstainers = new Set<string>();
  const names = new Set<string>();
  let unconfirmed = new Set<string>();
  let timer: NodeJS.Timeout | undefined;

  function hasRoomFor(member: string): boolean {
    if (names.size < MOST_NAMES) names.add(member);
    return names.has(member);
  }

  function tell(member: string): void {
    const abstains = online.has(member) && abstainers.has(member);
    onChange({ type: 'presence', member, isOnline: online.has(member) && !abstains, abstains });
  }

  function onStatus(member: string, status: string): void {
    const isOnline = status === 'online';
    unconfirmed.delete(member);
    if (isOnline === online.has(member) || !hasRoomFor(member)) return;
    online[isOnline ? 'add' : 'delete'](member);
    tell(member);
  }

  return {
    onStatus,
    onAbstention(member, abstains) {
      if (abstains === abstainers.has(member) || !hasRoomFor(member)) return;
      abstainers[abstains ? 'add' : 'delete'](member);
      if (online.has(member)) tell(member);
    },
    onConnect() {
      timer = setTimeout(() => {
        for (const member of unconfirmed) onStatus(member, 'offline');
      }, GRACE_MS);
    },
    onDisconnect() {
      clearTimeout(timer);
      unconfirmed = new Set(online);
    },
  };
}
