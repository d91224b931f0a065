// From members' inputs to the seats' additive shares of their sums, each lane in Z/2^width.
//
//   a member   sends the chair its input, less one mask for each other seat
//   a seat     adds up its masks over the list's whole groups, and the chair the masked inputs
//
// A mask comes from a key that only the member and that seat have, so any one honest seat hides every input.
// Shares have no redundancy: a mismatch would give a confident, random bit. Hence the checks and digests.
import { hash } from 'node:crypto';
import { at, derive, toBigInt } from '../crypto/bytes.js';
import type { Random } from '../crypto/random.js';
import type { Id } from '../link/messages.js';
import type { Plain } from '../roster/channel.js';
import { countedOf } from '../roster/groups.js';
import { boundOf } from '../roster/rules.js';
import {
  type Call,
  CHECK_BYTES,
  DIGEST_BYTES,
  type Entry,
  type Message,
  SALT_BYTES,
  type Share,
} from './messages.js';
import type { Plan } from './plan.js';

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
  { sitting, seats, sides, nonces = [] }: Call,
): string {
  const moment = nonces.map((nonce) => nonce.toString('hex'));
  return hash(
    'sha256',
    JSON.stringify([
      'call',
      network,
      digest,
      round,
      sitting,
      seats,
      sides.map(({ isOn }) => isOn),
      ...moment,
    ]),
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

function sumOf({ lanes }: Plan, vectors: Share[][]): Share[] {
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

/** For each channel, those listed whose readings count: they feed it and have read it, as has all of their group. */
function countedIn({ roster }: Plan, entries: Entry[]): Set<number>[] {
  const flags = new Map(entries.map((entry) => [entry.member, entry.flags]));
  return roster.channels.map((_, source) =>
    countedOf(roster, source, (member) => (((flags.get(member) ?? 0) >> source) & 1) === 1),
  );
}

/** A seat's share of each lane's sum, from its share of each entry. Those who do not count enter no sum. */
export function sumsOf(plan: Plan, entries: Entry[], shares: Share[][]): Share[] {
  // Before format 3 a member that has not read a channel is summed all the same, with an input of 0.
  const counted = plan.roster.format < 3 ? undefined : countedIn(plan, entries);
  const kept = entries.map(({ member }, i) =>
    plan.lanes.map(({ source }, lane) =>
      !counted || at(counted, source).has(member) ? at(at(shares, i), lane) : (0n as Share),
    ),
  );
  return sumOf(plan, kept);
}

/** By rule: whether every one of its conditions has its quorum. */
export function quorate(plan: Plan, entries: Entry[]): boolean[] {
  const counted = countedIn(plan, entries);
  return plan.clauses.map((rule) => rule.every(({ source, quorum }) => at(counted, source).size >= quorum));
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
  const counted = countedIn(plan, entries);
  return plan.clauses.flatMap((clauses, rule) =>
    clauses.map((clause) => {
      if (!isQuorate[rule]) return 0n as Share;
      const sum = at(
        sums,
        plan.lanes.findIndex(({ lane }) => lane === clause.lane),
      );
      const { direction, value } = boundOf(clause, at(counted, clause.source).size, at(sides, rule).isOn);
      const excess = isChair ? sum - value : sum;
      return (direction === 'above' ? -excess : excess) as Share;
    }),
  );
}
