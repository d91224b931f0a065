import { at } from '../../protocol/crypto/bytes.js';
import { thresholdFault } from '../../protocol/roster/channel.js';
import { channelIndexOf } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';
import type { NodeConfig } from '../settings/node-config.js';

/** Where a node's outputs and own thresholds do not fit the roster. No message gives a threshold away. */
export function* misfits(
  { outputs, thresholds }: Pick<NodeConfig, 'outputs' | 'thresholds'>,
  roster: Roster,
): Generator<{ path: PropertyKey[]; problem: string }> {
  const ruleNamed = (name: string): Roster['rules'][number] | undefined =>
    roster.rules.find((rule) => rule.name === name);
  const noRule = (name: string): string =>
    `the network has no rule "${name}": use ${roster.rules.map((rule) => rule.name).join(' or ')}`;
  for (const [index, { rule }] of outputs.entries()) {
    if (!ruleNamed(rule)) yield { path: ['outputs', index, 'rule'], problem: noRule(rule) };
  }
  for (const [name, threshold] of Object.entries(thresholds)) {
    const rule = ruleNamed(name);
    const problem = rule
      ? thresholdFault(at(roster.channels, channelIndexOf(roster, rule)), threshold, rule.hysteresis)
      : noRule(name);
    if (problem) yield { path: ['thresholds', name], problem };
  }
}
