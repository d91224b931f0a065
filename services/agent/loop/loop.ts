// The one loop between the protocol's node and the world: it adds a clock, an alarm and the system's randomness.

import { systemRandom } from '../../../protocol/crypto/random.js';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import type { Event, Output } from '../../../protocol/events.js';
import { Node, type NodeOptions } from '../../../protocol/node.js';
import { Pace } from '../../../protocol/pace.js';
import type { Readings } from '../../../protocol/roster/channel.js';
import type { Membership } from '../../../protocol/roster/membership.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { type KeyMaker, localKeyMaker } from '../../lib/enrolment/key-maker.js';
import { monotonic } from '../../lib/timing/clock.js';
import { Abstainer } from './abstainer.js';

export type Input =
  | Exclude<Event, { type: 'membership' }>
  /** Without a membership, the node leaves the network. It reads none of the channels that are `withheld`. */
  | { type: 'membership'; membership: Membership | undefined; withheld?: string[] }
  /** The member has not accepted this roster's terms. */
  | { type: 'abstain'; roster: Roster; name: string };

/** Plain data, so that it can pass to a thread. */
export type LoopSettings = Pick<NodeOptions, 'thresholds' | 'isDriven' | 'remembered'>;

export interface LoopHooks {
  read: NodeOptions['read'];
  onOutputs(outputs: Output[]): void;
  /** The input has been dealt with. */
  onHandled?(input: Input): void;
  onFailure(error: unknown): void;
}

export interface Loop {
  /** Inputs take effect in order. False if this one was dropped, as too many are coming. */
  feed(input: Input): boolean;
  keyMaker: KeyMaker;
  stop(): Promise<void>;
}

const NO_ALARM = { at: Number.POSITIVE_INFINITY, cancel() {} };

export function startLoop(settings: LoopSettings, hooks: LoopHooks): Loop {
  const presences = new Map<string, Event>();
  const pace = new Pace();
  let node: Node | Abstainer | undefined;
  let withheld: string[] = [];
  let { remembered } = settings;
  let alarm = NO_ALARM;
  let isStopped = false;
  let queue = Promise.resolve();
  /** Inputs that are waiting or being handled. */
  let pending = 0;

  function wake(): void {
    alarm = NO_ALARM;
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

  function step(event: Event): void {
    if (!node || isStopped) return;
    const outputs = node.handle(event, monotonic());
    setAlarm(node.wakeAt);
    for (const output of outputs) if (output.type === 'flip') ({ remembered } = output);
    if (outputs.length > 0) hooks.onOutputs(outputs);
  }

  function read(round: number): Readings {
    return Object.fromEntries(
      Object.entries(hooks.read(round)).filter(([channel]) => !withheld.includes(channel)),
    );
  }

  async function join(membership: Membership): Promise<void> {
    const { roster } = membership;
    const suite = roster.committee ? undefined : await loadSuite(roster.suite);
    if (node instanceof Node) return step({ type: 'membership', membership, suite });
    const options = { ...settings, remembered, membership, suite, read, pace };
    node = new Node({ ...options, random: systemRandom }, monotonic());
    for (const presence of presences.values()) step(presence);
    step({ type: 'timer' });
  }

  async function handle(input: Input): Promise<void> {
    if (input.type === 'presence') presences.set(input.member, input);
    if (input.type === 'abstain') {
      node = new Abstainer(input.roster, input.name);
      step({ type: 'timer' });
    } else if (input.type !== 'membership') step(input);
    else if (input.membership) {
      // This very step can still begin a round under the earlier roster.
      withheld = [...withheld, ...(input.withheld ?? [])];
      await join(input.membership);
      withheld = input.withheld ?? [];
    } else node = undefined;
    hooks.onHandled?.(input);
  }

  function handleAtOnce(message: Extract<Input, { type: 'message' }>): void {
    try {
      step(message);
      hooks.onHandled?.(message);
    } catch (error) {
      hooks.onFailure(error);
    } finally {
      pending--;
    }
  }

  function feed(input: Input): boolean {
    if (++pending === 1 && input.type === 'message') handleAtOnce(input);
    else {
      queue = queue
        .then(() => handle(input))
        .catch(hooks.onFailure)
        .then(() => void pending--);
    }
    return true;
  }

  return {
    feed,
    keyMaker: localKeyMaker,
    async stop() {
      isStopped = true;
      alarm.cancel();
    },
  };
}
