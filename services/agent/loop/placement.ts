// Which thread an agent's node runs in. One of its own keeps its work from delaying anything else. But a
// committee's round is many small steps, and crossing between threads at each would add a quarter to it.
import { setFlagsFromString } from 'node:v8';
import type { KeyMaker } from '../../lib/enrolment/key-maker.js';
import type { Input, Loop, LoopHooks, LoopSettings, startLoop } from './loop.js';
import { shedding } from './shedding.js';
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
): Promise<typeof startLoop> {
  if (isInline) return (await import('./loop.js')).startLoop;
  const timesEdges = sensors.some(({ driver }) => TIMED_DRIVERS.includes(driver));
  return ownsProcess && !timesEdges ? startPlacedLoop : startLoopThread;
}

/** Most of a committee's code runs once a round, and V8 would take thousands of rounds to optimise it. */
export const OPTIMISE_SOONER = process.versions.node.startsWith('20.')
  ? '--interrupt-budget=10000'
  : '--invocation-count-for-turbofan=500';

/**
 * Goes by the first roster: a committee's node stays in this thread, and gossip's gets its own.
 * It keeps that place through a change of protocol, since it would lose its links and its round by moving.
 */
export function startPlacedLoop(settings: LoopSettings, hooks: LoopHooks): Loop {
  /** Makes keys for either kind of node, and ends after that unless the node is in it. */
  let thread: Loop | undefined;
  let keyCalls = 0;
  let loop: Loop | undefined;
  let isPlacing = false;
  let isStopped = false;
  /** Without a roster, a node has use only for each member's latest presence. */
  const presences = new Map<string, Input>();
  const waiting: Input[] = [];

  const ownThread = (): Loop => (thread ??= startLoopThread(settings, hooks));

  function endIdleThread(): void {
    if (!loop || loop === thread || keyCalls > 0) return;
    thread?.stop().catch(hooks.onFailure);
    thread = undefined;
  }

  async function place(isCommittee: boolean): Promise<void> {
    isPlacing = true;
    const here = isCommittee ? await import('./loop.js') : undefined;
    if (isStopped) return;
    if (here) setFlagsFromString(OPTIMISE_SOONER);
    loop = here ? shedding(here.startLoop(settings, hooks)) : ownThread();
    for (const input of [...presences.values(), ...waiting.splice(0)]) loop.feed(input);
    presences.clear();
    endIdleThread();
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
    feed(input) {
      if (loop) return loop.feed(input);
      const roster =
        input.type === 'membership' ? input.membership?.roster : input.type === 'abstain' && input.roster;
      if (isPlacing || roster) waiting.push(input);
      else if (input.type === 'presence') presences.set(input.member, input);
      if (roster && !isPlacing) place(roster.committee !== undefined).catch(hooks.onFailure);
      return true;
    },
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
