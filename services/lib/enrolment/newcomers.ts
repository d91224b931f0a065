// Who is on the way in. The service signs this beside the roster's own fields, where no release takes it for
// part of the roster: it is in no version, digest or code, and nothing rests on it but advice.
import { z } from 'zod';
import { nameSchema } from '../../../input/name.js';
import { unverified } from '../../../protocol/crypto/signed.js';
import { LIMITS } from '../../../protocol/roster/limits.js';

const names = z.array(nameSchema).max(LIMITS.members);

const newcomersSchema = z.object({
  /** They have a token, and have yet to use it. */
  invited: names,
  /** They have enrolled, and only staged terms list them. */
  joining: names,
});

export type Newcomers = z.output<typeof newcomersSchema>;

export const NO_NEWCOMERS: Newcomers = { invited: [], joining: [] };

/** Of a signed roster. */
export function newcomersIn(text: string | undefined): Newcomers {
  try {
    return z.object({ newcomers: newcomersSchema }).parse(unverified('roster', text ?? '')).newcomers;
  } catch {
    return NO_NEWCOMERS;
  }
}
