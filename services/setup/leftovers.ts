import { parseTopic, TERMS_OBJECT_ID } from '../../broker/topics.js';
import { hasDealer, memberOf, neighboursOf } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';

/** Whether a retained topic belongs to a node, a rule or a link that the roster no longer has. */
export function isLeftOver(roster: Roster, name: string, isInvited: (node: string) => boolean): boolean {
  const topic = parseTopic(roster.network, name);
  if (topic?.kind === 'keys') {
    const { holder, maker } = topic;
    if (holder === maker) return !hasDealer(roster) || !memberOf(roster, holder);
    return !neighboursOf(roster, holder).some((neighbour) => neighbour.name === maker);
  }
  if (!topic || !('node' in topic)) return false;
  // A newcomer speaks of the terms before any roster lists it.
  if (topic.kind === 'terms' || (topic.kind === 'discovery' && topic.rule === TERMS_OBJECT_ID))
    return !isInvited(topic.node);
  if (!memberOf(roster, topic.node)) return true;
  if (!('rule' in topic)) return false;
  return !roster.rules.some((rule) => rule.name === topic.rule);
}
