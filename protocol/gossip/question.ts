import { at } from '../crypto/bytes.js';
import type { Id } from '../link/messages.js';
import { channelIndexOf } from '../roster/members.js';
import { type Comparison, widthOf } from './comparison.js';
import type { Context } from './context.js';

/** `ids` are the link's two, the asker's first, and then the base transfers' and the question's. */
export function comparisonOf(
  { keyring: { roster }, round }: Context,
  rule: number,
  exponent: number,
  ids: [Id, Id, Id, Id],
): Comparison & { channel: number } {
  const channel = channelIndexOf(roster, at(roster.rules, rule));
  return {
    channel,
    direction: at(roster.rules, rule).direction,
    width: widthOf(at(roster.channels, channel), exponent),
    context: `${ids.join('')} ${round} ${rule}`,
  };
}
