import type { Roster } from '../../../protocol/roster/roster.js';
import { ownThresholdFault } from '../../../protocol/roster/rules.js';
import { watchedBy } from '../../../sensors/outputs/condition.js';
import type { NodeConfig } from '../../lib/settings/node-config.js';

/** Where a node's outputs, `combine` and own thresholds do not fit the roster. No message gives a threshold away. */
export function* misfits(
  { outputs, combine, thresholds }: Pick<NodeConfig, 'outputs' | 'combine' | 'thresholds'>,
  roster: Roster,
): Generator<{ path: PropertyKey[]; problem: string }> {
  const ruleNamed = (name: string): Roster['rules'][number] | undefined =>
    roster.rules.find((rule) => rule.name === name);
  const noRule = (name: string): string =>
    `the network has no rule "${name}": use ${roster.rules.map((rule) => rule.name).join(' or ')}`;
  const channels = roster.channels.map(({ name }) => name);
  for (const name of Object.keys(combine)) {
    if (channels.includes(name) || watchedBy(outputs).includes(name)) continue;
    const problem = `the network has no channel "${name}": use ${channels.join(' or ')}`;
    yield { path: ['combine', name], problem };
  }
  for (const [index, { rule }] of outputs.entries()) {
    if (!ruleNamed(rule)) yield { path: ['outputs', index, 'rule'], problem: noRule(rule) };
  }
  for (const [name, threshold] of Object.entries(thresholds)) {
    const rule = ruleNamed(name);
    const problem = rule ? ownThresholdFault(roster, rule, threshold) : noRule(name);
    if (problem) yield { path: ['thresholds', name], problem };
  }
}
