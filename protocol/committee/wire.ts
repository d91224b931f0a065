// The committee's messages on the wire.
import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import type { Side } from '../hysteresis.js';
import { bytes, count, type Field, id, list, oneOf, record, repeated, since } from '../link/fields.js';
import { type Table, wireOf } from '../link/wire.js';
import type { Roster } from '../roster/roster.js';
import { type Bodies, CHECK_BYTES, DIGEST_BYTES, NONCE_BYTES, SALT_BYTES, type Share } from './messages.js';
import { planOf } from './plan.js';

const size = ({ members }: Roster): number => members.length;
const seatCount = (roster: Roster): number => planOf(roster).seats;
const member = count((roster) => size(roster) - 1);
const flags = count(({ channels }) => 2 ** channels.length - 1);
const salt = bytes(SALT_BYTES);
const nonce = bytes(NONCE_BYTES);
const rank = count(2 ** 32);
const byMember = bytes((roster) => Math.ceil(size(roster) / 8));
const sides = repeated(
  record<Side>({ isOn: oneOf(false, true), asOf: count(2 ** 48) }),
  ({ rules }) => rules.length,
);
const receipt = { key: id, check: bytes(CHECK_BYTES) };
const run = { sitting: id, revision: count(size) };
const layer = count(127);

/** Whoever takes these knows how long they must be. */
const bits: Field<Buffer> = {
  write: (writer, value) => writer.sized(value),
  read: (reader) => reader.sized(),
};

/** Nobody sits or counts twice. */
function distinct<T>(items: Field<T[]>, memberOf: (item: T) => number): Field<T[]> {
  return {
    write: items.write,
    read(reader, roster) {
      const values = items.read(reader, roster);
      if (values.length > 0 && new Set(values.map(memberOf)).size === values.length) return values;
      throw new Refusal('a list of members is empty, or names one twice');
    },
  };
}

const seats = distinct(list(member, seatCount), (seat) => seat);

const masked: Field<Share[]> = {
  write(writer, values, roster) {
    for (const [i, { width }] of planOf(roster).lanes.entries())
      writer.integers([at(values, i)], Math.ceil(width / 8));
  },
  read: (reader, roster) =>
    planOf(roster).lanes.flatMap(({ width }) => reader.integers(1, Math.ceil(width / 8)) as Share[]),
};

const FIRST_KIND = 32;

const inVersion2: Table<Omit<Bodies, 'summon' | 'nonce'>> = {
  call: record({ sitting: id, rank, seats, sides, nonces: since(3, list(nonce, seatCount)) }),
  contribute: record({
    sitting: id,
    flags,
    salt,
    masked,
    receipts: list(record(receipt), seatCount),
    nonce: since(3, nonce),
  }),
  pass: record({ sitting: id }),
  outdated: record({ sitting: id, sides }),
  adjourned: record({ sitting: id, rank }),
  absent: record({}),
  poll: record({ sitting: id, rank }),
  list: record({
    ...run,
    entries: distinct(
      list(record<Bodies['list']['entries'][number]>({ member, flags, salt, ...receipt }), size),
      (entry) => entry.member,
    ),
  }),
  object: record({ ...run, members: distinct(list(member, size), (each) => each) }),
  unreachable: record({ sitting: id, member }),
  columns: record({ ...run, nonce: salt, base: id, columns: bits }),
  corrections: record({ ...run, nonce: salt, bits }),
  'no-base': record({ ...run, nonce: salt }),
  share: record({ ...run, layer, digest: bytes(DIGEST_BYTES), bits }),
  opened: record({ ...run, layer, bits }),
  result: record({
    sitting: id,
    rank,
    seats,
    heard: byMember,
    counted: repeated(byMember, ({ channels }) => channels.length),
    bits: bytes(({ rules }) => Math.ceil(rules.length / 8)),
  }),
};

export const committeeWire = wireOf(FIRST_KIND, inVersion2);

export const committeeWire3 = wireOf<Bodies>(FIRST_KIND, {
  ...inVersion2,
  summon: record({}),
  nonce: record({ nonce }),
});
