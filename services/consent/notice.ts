import { z } from 'zod';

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

export const CURE = 'run "odin terms" on this node, then "odin terms --accept"';

export const NOT_ACCEPTED = `this node has not accepted the network's terms: ${CURE}`;
