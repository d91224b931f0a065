import { systemRandom } from '../../protocol/crypto/random.js';
import type { SuiteName } from '../../protocol/crypto/suite.js';
import { loadSuite } from '../../protocol/crypto/suites.js';
import type { Event, Output } from '../../protocol/events.js';
import { type Membership, rowMaker } from '../../protocol/gossip/keys.js';
import type { Readings } from '../../protocol/gossip/round.js';
import { Node, type NodeOptions } from '../../protocol/node.js';
import { neighboursOf } from '../../protocol/roster/members.js';
import { monotonic } from '../timing/clock.js';

export type Input = Exclude<Event, { type: 'membership' }>;

export interface Step {
  outputs: Output[];
  /** On the `monotonic` clock. */
  wakeAt: number;
}

export type CoreOptions = Pick<NodeOptions, 'thresholds' | 'isDriven'>;

/** All of an agent's computing: the protocol's node, with a real clock and the system's randomness. */
export class Core {
  private node: Node | undefined;
  private readonly online = new Set<string>();
  private sample: (round: number) => Readings = () => ({});

  constructor(private readonly options: CoreOptions) {}

  async join(membership: Membership): Promise<Step> {
    const suite = await loadSuite(membership.roster.suite);
    if (this.node) return this.step({ type: 'membership', membership, suite });
    const read = (round: number): Readings => this.sample(round);
    this.node = new Node({ ...this.options, membership, suite, random: systemRandom, read }, monotonic());
    const greetings = [...this.online].map((member): Event => ({ type: 'presence', member, isOnline: true }));
    return this.step(...greetings, { type: 'timer' });
  }

  leave(): Step {
    this.node = undefined;
    return this.step();
  }

  /** Any input may start a round, so each brings the readings along. Only within one thread can they be a function. */
  handle(input: Input, readings: Readings | ((round: number) => Readings)): Step {
    this.sample = typeof readings === 'function' ? readings : () => readings;
    if (input.type === 'presence') this.online[input.isOnline ? 'add' : 'delete'](input.member);
    return this.step(input);
  }

  async suiteKeys(seed: Buffer): Promise<Record<SuiteName, string>> {
    const keyOf = async (suite: SuiteName): Promise<string> =>
      (await loadSuite(suite)).keyPair('', seed).suiteKey;
    return { afgh: await keyOf('afgh'), p256: await keyOf('p256') };
  }

  /** The rows that this node makes, by holder. */
  async rows({ roster, name, seed }: Membership): Promise<Map<string, Buffer>> {
    const rowFor = rowMaker((await loadSuite(roster.suite)).keyPair(name, seed), roster);
    return new Map(neighboursOf(roster, name).map((holder) => [holder.name, rowFor(holder.name)]));
  }

  private step(...events: Event[]): Step {
    const { node } = this;
    const outputs = events.flatMap((event) => node?.handle(event, monotonic()) ?? []);
    return { outputs, wakeAt: node?.wakeAt ?? Number.POSITIVE_INFINITY };
  }
}

export type Method = 'join' | 'leave' | 'handle' | 'suiteKeys' | 'rows';

/** Runs calls strictly in order, though some wait for a suite to load. */
export function queueFor(core: Core): (method: Method, args: unknown[]) => Promise<unknown> {
  let last: Promise<unknown> = Promise.resolve();
  return (method, args) => {
    const result = last.then(() => Reflect.apply(core[method], core, args));
    last = result.catch(() => {});
    return result;
  };
}
