// A hub that is restored from a backup has forgotten whom it revoked, and which keys were replaced.
// Its members have not: they hold its own later roster, signed, and send that back.
import { memberOf } from '../../protocol/roster/members.js';
import type { Member, Roster } from '../../protocol/roster/roster.js';
import { lapseOf } from '../lib/enrolment/roster-inbox.js';
import { newSecret } from '../lib/storage/stored.js';
import type { Enrolment, Hub, People } from './hub.js';
import type { RosterVersions } from './roster-versions.js';

export interface Lesson {
  /** Revoked since the backup. */
  keptOut: string[];
  /** Enrolled since the backup, so the hub has lost their logins. */
  unknown: string[];
}

/** The roster has enough of a member's keys to ask it for new ones, and so for a whole card. */
function withKeysOf(
  { boxKey, suiteKey, signKey, signature }: Member,
  { suite }: Roster,
  enrolment: Enrolment,
): Enrolment {
  const vouch =
    signKey && signature ? { signKey, alone: signature, afgh: signature, p256: signature } : undefined;
  const card = { ...enrolment.card, boxKey, ...(suiteKey && { [suite]: suiteKey }), vouch };
  return { ...enrolment, card, dealtSeed: newSecret(), rotations: -1 };
}

/** Undefined where that roster is just one of the hub's own earlier ones. */
export function learnFrom(
  theirs: Roster,
  hub: Hub,
  versions: RosterVersions,
  { members }: People,
): Lesson | undefined {
  const { roster: own } = versions;
  const isLater = theirs.version > own.version;
  let isLost = isLater;
  const lesson: Lesson = { keptOut: [], unknown: [] };
  for (const [name, enrolment] of members) {
    const { card } = enrolment;
    const [listed, later] = [memberOf(own, name), memberOf(theirs, name)];
    // A backup in format 1 does not say since when, and a member may have been staged in it.
    const lapse = listed
      ? lapseOf(
          { ...listed, since: listed.since ?? own.version, keysSince: listed.keysSince ?? own.version },
          theirs,
        )
      : isLater && later && 'replaced';
    if (!lapse) continue;
    if (later && (later.boxKey === card.boxKey || (listed ?? card).boxKey !== card.boxKey)) continue;
    isLost = true;
    if (later && (!card.vouch || later.signKey === card.vouch.signKey)) {
      hub.enrolments.set(name, withKeysOf(later, theirs, enrolment));
    } else {
      hub.enrolments.set(name, { ...enrolment, hasLapsed: true });
      lesson[later ? 'unknown' : 'keptOut'].push(name);
    }
  }
  if (!isLost) return undefined;
  lesson.unknown.push(...theirs.members.map(({ name }) => name).filter((name) => !members.has(name)));
  if (isLater) versions.adopt(theirs);
  return lesson;
}

export function lessonText({ keptOut, unknown }: Lesson): string {
  return [
    'a member holds a roster that this hub had lost, as after a restore from a backup',
    ...(keptOut.length > 0 ? [`revoked since, and kept out: ${keptOut.join(', ')}`] : []),
    ...(unknown.length > 0 ? [`in need of a new invitation: ${unknown.join(', ')}`] : []),
  ].join('; ');
}
