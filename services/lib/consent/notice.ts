import { z } from 'zod';
import type { Cover } from '../../../protocol/roster/terms.js';

const noticeSchema = z.object({
  /** Some terms, live or staged, wait for this member to accept them. */
  waiting: z.boolean(),
  /** False under live terms that it has not accepted. The others then do not wait for it. */
  takesPart: z.boolean(),
  /** The code of the staged terms, once it has accepted them. */
  accepted: z.string().max(64).nullable(),
});

/** What a member that asks publishes, retained. It is advice for the others, and no member's guard rests on it. */
export type Notice = z.output<typeof noticeSchema>;

const LONGEST = 1024;

/** Undefined for a member that does not ask. */
export function parseNotice(payload: Buffer): Notice | undefined {
  try {
    return noticeSchema.parse(JSON.parse(payload.toString('utf8', 0, LONGEST)));
  } catch {
    return undefined;
  }
}

const CURE = 'run "odin terms" on this node, then "odin terms --accept"';

export const NOT_ACCEPTED = `this node has not accepted the network's terms: ${CURE}`;

/** For a published record, which is read on other machines. */
export const notAcceptedBy = (name: string): string =>
  `${name} has not accepted the network's terms: run "odin terms" there, then "odin terms --accept"`;

/** What it means that terms wait, by how far the member consents to those in force. */
export const WAITING: Record<Cover, string> = {
  none: NOT_ACCEPTED,
  part: `a quorum of "all" has shrunk, so this node withholds the readings that it needs: ${CURE}`,
  whole: `the hub has staged new terms, which wait for you: ${CURE}`,
};
