import { z } from 'zod';
import { nameSchema } from '../../../input/name.js';
import { LIMITS } from '../../../protocol/roster/limits.js';

const noticeSchema = z.object({
  /** Some terms, live or staged, wait for this member to accept them. */
  waiting: z.boolean(),
  /** False under live terms that it has not accepted. The others then do not wait for it. */
  takesPart: z.boolean(),
  /** The code of the staged terms, once it has accepted them. */
  accepted: z.string().max(64).nullable(),
  /** The channels that it keeps back while it takes part, if any. */
  withholds: z.array(nameSchema).max(LIMITS.channels).optional(),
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

/** What the member has to know, if anything. */
export function adviceOn({ waiting, takesPart, withholds }: Notice): string | undefined {
  if (!takesPart) return NOT_ACCEPTED;
  if (!withholds) return waiting ? `the hub has staged new terms, which wait for you: ${CURE}` : undefined;
  const fact = `this node withholds ${withholds.join(', ')}, since its group or a quorum of "all" is not the one that you accepted`;
  return `${fact}: ${waiting ? CURE : 'the terms that you have accepted wait for other members'}`;
}
