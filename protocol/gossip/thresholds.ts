import { at } from '../crypto/bytes.js';
import { type Plain, quantize, type Rule, thresholdAfter, thresholdFault } from '../roster/channel.js';
import { channelIndexOf } from '../roster/members.js';
import type { Context } from './context.js';

/** The threshold to ask with, or what is wrong with this node's own. */
export function thresholdFor(
  { keyring: { roster }, thresholds, hysteresis }: Context,
  rule: Rule,
): Plain | string {
  const channel = at(roster.channels, channelIndexOf(roster, rule));
  const threshold = new Map(Object.entries(thresholds)).get(rule.name) ?? rule.threshold;
  const fault = thresholdFault(channel, threshold, rule.hysteresis);
  if (fault) return `this node's own threshold is unusable: ${fault}`;
  return quantize(channel, thresholdAfter(rule, threshold, hysteresis.isOn(rule)));
}
