// A hub that is restored from a backup has forgotten whom it revoked. Its members have not:
// they hold its own later roster, signed, and send that back.
import { memberOf } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { newSecret } from '../storage/stored.js';
import type { Hub, People } from './hub.js';
import type { RosterVersions } from './roster-versions.js';

export interface Lesson {
  /** Revoked since the backup. */
  keptOut: string[];
  /** Enrolled since the backup, so the hub has lost their logins. */
  unknown: string[];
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
  const lesson: Lesson = { keptOut: [], unknown: [] };
  for (const [name, enrolment] of members) {
    const [listed, later] = [memberOf(own, name), memberOf(theirs, name)];
    const { card } = enrolment;
    if (!later) {
      if (!listed || (listed.since ?? own.version) > theirs.version) continue;
      hub.enrolments.set(name, { ...enrolment, hasLapsed: true });
      lesson.keptOut.push(name);
    } else if (isLater && later.boxKey !== card.boxKey && (listed ?? card).boxKey === card.boxKey) {
      if (card.vouch && later.signKey !== card.vouch.signKey) {
        hub.enrolments.set(name, { ...enrolment, hasLapsed: true });
        lesson.unknown.push(name);
        continue;
      }
      // It has rotated since. The roster has enough of its keys to ask it for new ones, and so for a whole card.
      const { boxKey, suiteKey, signKey, signature } = later;
      const vouch =
        signKey && signature ? { signKey, alone: signature, afgh: signature, p256: signature } : undefined;
      const known = { ...card, boxKey, ...(suiteKey && { [theirs.suite]: suiteKey }), vouch };
      hub.enrolments.set(name, { ...enrolment, card: known, dealtSeed: newSecret(), rotations: -1 });
    }
  }
  if (!isLater && lesson.keptOut.length === 0) return undefined;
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
