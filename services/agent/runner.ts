import type { Output } from '../../protocol/events.js';
import type { Membership } from '../../protocol/gossip/keys.js';
import { monotonic } from '../timing/clock.js';
import type { Core, Input, Step } from './loop.js';
import type { Machine } from './loop-thread.js';

/** Past so many waiting calls, further messages are dropped. The protocol sends again what matters. */
const MOST_WAITING = 4096;

interface Runner {
  join(membership: Membership): void;
  leave(): void;
  /** False if the input was dropped. */
  feed(input: Input): boolean;
  stop(): void;
}

interface RunnerOptions {
  machine: Machine;
  readings(): Parameters<Core['handle']>[1];
  onOutput(output: Output): void;
  onFailure(error: unknown): void;
}

/** Feeds the machine, passes on what comes out, and wakes it when it asks. */
export function startRunner({ machine, readings, onOutput, onFailure }: RunnerOptions): Runner {
  let waiting = 0;
  let isStopped = false;
  let alarm = { at: Number.POSITIVE_INFINITY, cancel() {} };

  function wake(): void {
    alarm = { at: Number.POSITIVE_INFINITY, cancel() {} };
    feed({ type: 'timer' });
  }

  function setAlarm(at: number): void {
    // An alarm that rings early costs one idle call, which is less than setting it anew each time.
    if (at >= alarm.at) return;
    alarm.cancel();
    const delay = at - monotonic();
    if (delay > 0) {
      const timeout = setTimeout(wake, Math.ceil(delay));
      alarm = { at, cancel: () => clearTimeout(timeout) };
    } else {
      const immediate = setImmediate(wake);
      alarm = { at: Number.NEGATIVE_INFINITY, cancel: () => clearImmediate(immediate) };
    }
  }

  function follow(step: Promise<Step>): void {
    waiting++;
    step
      .then(({ outputs, wakeAt }) => {
        waiting--;
        if (isStopped) return;
        for (const output of outputs) onOutput(output);
        setAlarm(wakeAt);
      })
      .catch(onFailure);
  }

  function feed(input: Input): boolean {
    if (isStopped || (input.type === 'message' && waiting >= MOST_WAITING)) return false;
    follow(machine.call('handle', input, readings()));
    return true;
  }

  return {
    feed,
    join: (membership) => follow(machine.call('join', membership)),
    leave: () => follow(machine.call('leave')),
    stop() {
      isStopped = true;
      alarm.cancel();
    },
  };
}
