/** After a new connection, the others have so long to show their status again. */
const GRACE_MS = 3000;

interface Presence {
  onStatus(member: string, status: string): void;
  onConnect(): void;
  /** Nothing is known while the connection is down, so nothing changes. */
  onDisconnect(): void;
}

/** Who is online. A broker that restarts may forget a member and send no will. */
export function trackPresence(onChange: (member: string, isOnline: boolean) => void): Presence {
  const online = new Set<string>();
  let unconfirmed = new Set<string>();
  let timer: NodeJS.Timeout | undefined;

  function onStatus(member: string, status: string): void {
    const isOnline = status === 'online';
    unconfirmed.delete(member);
    if (isOnline === online.has(member)) return;
    online[isOnline ? 'add' : 'delete'](member);
    onChange(member, isOnline);
  }

  return {
    onStatus,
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
