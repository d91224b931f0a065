// From members' inputs to the seats' additive shares of their sums, each lane in Z/2^width.
//
//   a member   sends the chair its input, less one mask for each other seat
//   a seat     adds up its masks over the list, and the chair the masked inputs
//
// A mask comes from a key that only the member and that seat have, so any one honest seat hides every input.
// Shares have no redundancy: a mismatch would give a confident, random bit. Hence the checks and digests.
import { hash } from 'node:crypto';
import { at, derive, toBigInt } from '../crypto/bytes.js';
import type { Random } from '../crypto/random.js';
import type { Id } from '../link/messages.js';
import type { Plain } from '../roster/channel.js';
import { boundOf, type Clause } from '../roster/rules.js';
import { type Call, CHECK_BYTES, DIGEST_BYTES, type Entry, type Message, SALT_BYTES } from './messages.js';
import type { Plan } from './plan.js';

/** One summand of a number that nobody knows. */
export type Share = bigint & { readonly kind: 'share' };

export interface MaskKey {
  id: Id;
  key: Buffer;
}

/** No width is above 53 bits. */
const MASK_BYTES = 7;

/** Names all that a sitting's members must agree on. Masks, extensions and openings are bound to it. */
export function agendaOf(
  network: string,
  digest: string,
  round: number,
  { sitting, seats, sides }: Call,
): string {
  return hash(
    'sha256',
    JSON.stringify(['call', network, digest, round, sitting, seats, sides.map(({ isOn }) => isOn)]),
  );
}

export function digestOfList(agenda: string, revision: number, entries: Entry[]): Buffer {
  const listed = entries.map(({ member, flags, salt }) => [member, flags, salt.toString('hex')]);
  return hash('sha256', JSON.stringify(['list', agenda, revision, listed]), 'buffer').subarray(
    0,
    DIGEST_BYTES,
  );
}

export function maskOf(
  key: Buffer,
  agenda: string,
  { member, flags, salt }: Entry,
  lanes: number,
): { mask: Share[]; check: Buffer } {
  const bytes = derive(
    key,
    CHECK_BYTES + lanes * MASK_BYTES,
    'share',
    agenda,
    member,
    flags,
    salt.toString('hex'),
  );
  const maskAt = (start: number): Share => toBigInt(bytes.subarray(start, start + MASK_BYTES)) as Share;
  return {
    check: bytes.subarray(0, CHECK_BYTES),
    mask: Array.from({ length: lanes }, (_, lane) => maskAt(CHECK_BYTES + lane * MASK_BYTES)),
  };
}

export function sumOf({ lanes }: Plan, vectors: Share[][]): Share[] {
  return lanes.map(
    ({ width }, i) =>
      BigInt.asUintN(
        width,
        vectors.reduce((sum, vector) => sum + at(vector, i), 0n),
      ) as Share,
  );
}

/** `input` is by lane of the roster, and `keys` has one for each seat but the chair. */
export function contributionOf(
  plan: Plan,
  {
    agenda,
    member,
    input,
    keys,
  }: { agenda: string; member: number; input: (Plain | undefined)[]; keys: MaskKey[] },
  random: Random,
): Omit<Message<'contribute'>, 'kind' | 'sitting'> {
  const flags = plan.lanes.reduce(
    (all, { lane, source }) => (input[lane] === undefined ? all : all | (1 << source)),
    0,
  );
  const entry = { member, flags, salt: random(SALT_BYTES) };
  const masks = keys.map(({ id, key }) => ({ id, ...maskOf(key, agenda, entry, plan.lanes.length) }));
  const hiding = sumOf(
    plan,
    masks.map(({ mask }) => mask),
  );
  return {
    flags,
    salt: entry.salt,
    masked: plan.lanes.map(
      ({ lane, width }, i) => BigInt.asUintN(width, (input[lane] ?? 0n) - at(hiding, i)) as Share,
    ),
    receipts: masks.map(({ id, check }) => ({ key: id, check })),
  };
}

/** How many of those listed have read a condition's channel. */
function contributorsTo({ source }: Clause, entries: Entry[]): number {
  return entries.reduce((count, { flags }) => count + ((flags >> source) & 1), 0);
}

/** By rule: whether every one of its conditions has its quorum. */
export function quorate({ clauses }: Plan, entries: Entry[]): boolean[] {
  return clauses.map((rule) => rule.every((clause) => contributorsTo(clause, entries) >= clause.quorum));
}

/** A seat's number for each condition. Their total is negative if it holds. A rule that falls short gets zeros. */
export function termsOf(
  plan: Plan,
  { sides }: Call,
  entries: Entry[],
  sums: Share[],
  isChair: boolean,
): Share[] {
  const isQuorate = quorate(plan, entries);
  return plan.clauses.flatMap((clauses, rule) =>
    clauses.map((clause) => {
      if (!isQuorate[rule]) return 0n as Share;
      const sum = at(
        sums,
        plan.lanes.findIndex(({ lane }) => lane === clause.lane),
      );
      const { direction, value } = boundOf(clause, contributorsTo(clause, entries), at(sides, rule).isOn);
      const excess = isChair ? sum - value : sum;
      return (direction === 'above' ? -excess : excess) as Share;
    }),
  );
}
