// Which thread an agent's node runs in. One of its own keeps its work from delaying anything else.
// But a committee computes so little that it can do without, which spares the agent a thread's memory.
import type { Roster } from '../../../protocol/roster/roster.js';
import type { KeyMaker } from '../../lib/enrolment/key-maker.js';
import { admit, newBacklog, release } from './backlog.js';
import type { Input, Loop, LoopHooks, LoopSettings, MovableLoop } from './loop.js';
import { startLoopThread } from './thread.js';

export interface Placement {
  /** Computes in the calling thread. */
  isInline?: boolean;
  /** No other program has this process's event loop, so a committee may compute on it. */
  ownsProcess?: boolean;
}

/** These time a pin's edges on the event loop, or in a user's own code may. */
const TIMED_DRIVERS = ['pulse', 'module'];

export async function loopStarter(
  { isInline, ownsProcess }: Placement,
  sensors: { driver: string }[],
): Promise<(settings: LoopSettings, hooks: LoopHooks) => Loop> {
  if (isInline) return (await import('./loop.js')).startLoop;
  const timesEdges = sensors.some(({ driver }) => TIMED_DRIVERS.includes(driver));
  return ownsProcess && !timesEdges ? startPlacedLoop : startLoopThread;
}

function rosterOf(input: Input): Roster | undefined {
  if (input.type === 'abstain') return input.roster;
  return input.type === 'membership' ? input.membership?.roster : undefined;
}

/** The loop's code is loaded only now, as a node on gossip has it in its own thread. */
async function startHere(settings: LoopSettings, hooks: LoopHooks): Promise<MovableLoop> {
  const backlog = newBacklog();
  const loop = (await import('./loop.js')).startLoop(settings, {
    ...hooks,
    onHandled: (input) => input.type === 'message' && release(backlog, input),
  });
  return {
    ...loop,
    feed: (input) => (input.type !== 'message' || admit(backlog, input)) && loop.feed(input),
  };
}

/**
 * A node runs in this thread until its first roster of gossip, and in its own from then on.
 * To the others, a node that moves has restarted.
 */
export function startPlacedLoop(settings: LoopSettings, hooks: LoopHooks): Loop {
  let here: MovableLoop | undefined;
  /** Makes keys for either kind of node, and ends after that unless the node is in it. */
  let thread: Loop | undefined;
  let loop: Loop | undefined;
  let keyCalls = 0;
  let isStopped = false;
  /** Each member's latest, for a loop that starts later. */
  const presences = new Map<string, Input>();
  /** What comes while the loop's code is being loaded. */
  let waiting: Input[] | undefined;

  const ownThread = (): Loop => (thread ??= startLoopThread(settings, hooks));

  function endIdleThread(): void {
    if (!here || keyCalls > 0) return;
    thread?.stop().catch(hooks.onFailure);
    thread = undefined;
  }

  function use(next: Loop): void {
    loop = next;
    for (const presence of presences.values()) next.feed(presence);
  }

  async function placeHere(first: Input): Promise<void> {
    const inputs = [first];
    waiting = inputs;
    here = await startHere(settings, hooks);
    waiting = undefined;
    if (isStopped) return here.stop();
    use(here);
    inputs.forEach(feed);
    endIdleThread();
  }

  function placeInThread(): void {
    if (here) {
      here.stop().catch(hooks.onFailure);
      ownThread().feed({ type: 'memory', ...here.memory() });
    }
    here = undefined;
    use(ownThread());
  }

  function feed(input: Input): boolean {
    if (isStopped) return true;
    const roster = rosterOf(input);
    if (input.type === 'presence') presences.set(input.member, input);
    if (waiting) waiting.push(input);
    else if (roster?.committee && !loop) placeHere(input).catch(hooks.onFailure);
    else if (roster && !roster.committee && (here || !loop)) placeInThread();
    return loop?.feed(input) ?? true;
  }

  async function makeKeys<T>(call: (maker: KeyMaker) => Promise<T>): Promise<T> {
    // As with a thread that has been ended, no answer comes.
    if (isStopped) return new Promise(() => {});
    keyCalls++;
    try {
      return await call(ownThread().keyMaker);
    } finally {
      keyCalls--;
      endIdleThread();
    }
  }

  return {
    feed,
    keyMaker: {
      suiteKeys: (seed) => makeKeys((maker) => maker.suiteKeys(seed)),
      rows: (membership) => makeKeys((maker) => maker.rows(membership)),
    },
    async stop() {
      isStopped = true;
      await Promise.all([loop?.stop(), thread?.stop()]);
    },
  };
}
