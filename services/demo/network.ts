// The demo's network.yaml, had it one.
import { type NetworkConfig, networkSchema, settingsOf } from '../../config/network.js';
import { Refusal } from '../../input/refusal.js';
import { at } from '../../protocol/crypto/bytes.js';
import type { SuiteName } from '../../protocol/crypto/suite.js';
import type { Channel } from '../../protocol/roster/channel.js';
import { committeeFault } from '../../protocol/roster/roster.js';

export const DEMO = 'demo';

export interface NetworkFlags {
  above?: number;
  below?: number;
  total?: boolean;
  /** These two as typed. */
  atLeast?: string;
  collusion?: string;
  protocol?: NetworkConfig['protocol'];
  suite: SuiteName;
}

/** Refuses what the loader would, and names the flag. */
export function networkFor(
  { protocol, collusion, suite, total, atLeast, below }: NetworkFlags,
  { name, ...range }: Channel,
  threshold: number,
  period: number,
  nodes: number,
): NetworkConfig {
  if (collusion !== undefined && protocol !== 'committee')
    throw new Refusal('--collusion needs --protocol committee');
  const direction = below === undefined ? 'above' : 'below';
  const { data, error } = networkSchema.safeParse({
    name: DEMO,
    period: `${period}ms`,
    protocol,
    collusion,
    suite,
    channels: { [name]: range },
    rules: { [DEMO]: { channel: name, [direction]: threshold, of: total ? 'total' : undefined, atLeast } },
  });
  if (error) {
    const { path, message } = at(error.issues, 0);
    const flag = path[0] === 'collusion' ? 'collusion' : path.at(-1) === 'atLeast' ? 'at-least' : direction;
    throw new Refusal(`--${flag}: ${message.replace('"of: total"', '--total')}`);
  }
  const fault = committeeFault(settingsOf(data), nodes);
  if (fault) throw new Refusal(`--collusion: ${fault}`);
  const needed = data.rules[DEMO]?.atLeast;
  if (typeof needed === 'number' && needed > nodes)
    throw new Refusal(`--at-least is ${needed}, and there are only ${nodes} nodes`);
  return data;
}
