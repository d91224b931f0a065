// What waits on the hub, in words for its operator.
import { Refusal } from '../../input/refusal.js';
import { codeOf } from '../../protocol/roster/terms.js';
import { changesOf } from '../lib/consent/terms-text.js';
import { type Hub, invitedOf, type Pending } from './hub.js';

export function heldText({ heldFor }: Pick<Pending, 'heldFor'>): string {
  return `the new settings are held back, since they need a later release on: ${heldFor.join(', ')}`;
}

export function statusText(hub: Hub): string {
  const live = hub.readRoster();
  const pending = hub.readPending();
  const { staged, waitingFor, abstaining, withholding, outdated, heldFor, uninvited } = pending;
  const people = hub.people();
  const listOf = (label: string, names: string[]): string[] =>
    names.length > 0 ? [`${label}: ${names.join(', ')}`] : [];
  const lines = [
    live
      ? `In force: ${live.members.length} member${live.members.length === 1 ? '' : 's'}, under the code ${codeOf(live)}`
      : 'Nobody has enrolled.',
    ...listOf('Out until they accept those terms', abstaining),
    ...listOf('Withholding readings until they accept', withholding),
    ...listOf('Out until they are upgraded', outdated),
    ...(heldFor.length > 0 ? [`Not yet: ${heldText(pending)}`] : []),
    ...listOf(
      'In need of a new invitation, since the restore',
      uninvited.filter((name) => !people.members.has(name)),
    ),
    ...listOf('Invited, and yet to join', invitedOf(people)),
  ];
  if (!live || !staged) lines.push('No change is staged.');
  else {
    lines.push(
      `Staged, under the code ${codeOf(staged)}:`,
      ...changesOf(live, staged).map((change) => `  ${change}`),
      `Yet to accept: ${waitingFor.join(', ')}`,
      'To go ahead without them, run "odin setup enact".',
    );
  }
  return `${lines.join('\n')}\n`;
}

/** Orders the terms that are staged now into force, and no later ones. Returns who has yet to accept them. */
export function enact(hub: Hub): string[] {
  const { staged, waitingFor } = hub.readPending();
  if (!staged) throw new Refusal('no change is staged: "odin setup status" shows what waits');
  hub.writeOrder({ code: codeOf(staged), version: staged.version });
  return waitingFor;
}
