// The one loop between the protocol's node and the world: it adds a clock, an alarm and the system's randomness.

import { systemRandom } from '../../../protocol/crypto/random.js';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import type { Event, Output, Remembered } from '../../../protocol/events.js';
import { Node, type NodeOptions } from '../../../protocol/node.js';
import { Pace } from '../../../protocol/pace.js';
import type { Readings } from '../../../protocol/roster/channel.js';
import type { Membership } from '../../../protocol/roster/membership.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { type KeyMaker, localKeyMaker } from '../../lib/enrolment/key-maker.js';
import { monotonic } from '../../lib/timing/clock.js';
import { Abstainer } from './abstainer.js';

/** What a member must not forget when its node moves to another thread. */
interface Memory {
  pace: Pace;
  remembered: Remembered | undefined;
}

export type Input =
  | Exclude<Event, { type: 'membership' }>
  /** Without a membership, the node leaves the network. It reads none of the channels that are `withheld`. */
  | { type: 'membership'; membership: Membership | undefined; withheld?: string[] }
  /** The member has not accepted this roster's terms. */
  | { type: 'abstain'; roster: Roster; name: string; reason: string }
  /** From the loop that this one replaces, ahead of any roster. */
  | ({ type: 'memory' } & Memory);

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

export interface MovableLoop extends Loop {
  memory(): Memory;
}

const NO_ALARM = { at: Number.POSITIVE_INFINITY, cancel() {} };

/** After so much work, whatever else is in the thread has a turn: a socket's keep-alive, for one. */
const TURN_MS = 20;

export function startLoop(settings: LoopSettings, hooks: LoopHooks): MovableLoop {
  const presences = new Map<string, Event>();
  const pace = new Pace();
  let node: Node | Abstainer | undefined;
  let withheld: string[] = [];
  let { remembered } = settings;
  let alarm = NO_ALARM;
  let isStopped = false;
  /** The first is being handled. */
  const inputs: Input[] = [];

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

  async function onMembership(input: Extract<Input, { type: 'membership' }>): Promise<void> {
    if (!input.membership) {
      node = undefined;
      return;
    }
    // This very step can still begin a round under the earlier roster.
    withheld = [...withheld, ...(input.withheld ?? [])];
    await join(input.membership);
    withheld = input.withheld ?? [];
  }

  function handle(input: Exclude<Input, { type: 'membership' }>): void {
    if (input.type === 'presence') presences.set(input.member, input);
    if (input.type === 'memory') {
      // Between threads, a pace is plain data.
      Object.assign(pace, input.pace);
      ({ remembered } = input);
    } else if (input.type === 'abstain') {
      node = new Abstainer(input.roster, input.name, input.reason);
      step({ type: 'timer' });
    } else step(input);
  }

  async function drain(): Promise<void> {
    const turnEnds = monotonic() + TURN_MS;
    for (let input = inputs[0]; input && !isStopped; input = inputs[0]) {
      try {
        if (input.type === 'membership') await onMembership(input);
        else handle(input);
        hooks.onHandled?.(input);
      } catch (error) {
        hooks.onFailure(error);
      }
      inputs.shift();
      if (inputs.length > 0 && monotonic() >= turnEnds) return void setImmediate(drain);
    }
  }

  function feed(input: Input): boolean {
    if (!isStopped && inputs.push(input) === 1) setImmediate(drain);
    return true;
  }

  return {
    feed,
    keyMaker: localKeyMaker,
    memory: () => ({ pace, remembered }),
    async stop() {
      isStopped = true;
      alarm.cancel();
    },
  };
}
