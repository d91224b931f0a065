// Wire version 1, inside the seal: the header, the kind's place in the table below, then its fields in order.
// Counts are base-128, lowest digit first; integers are big-endian. Sizes that the roster fixes are not sent.
import { POINT_BYTES, TRANSFERS } from '../crypto/base-transfer.js';
import { Reader, Writer } from '../crypto/bytes.js';
import { SUITE_SIZES } from '../crypto/suite.js';
import type { Roster } from '../roster/roster.js';
import type { Body, Header, Kind, Message } from './messages.js';
import { CHECK_BYTES, NUMERATOR_BYTES } from './update.js';
import * as field from './wire-fields.js';

const { id, mix, record } = field;
const ids = { sender: id, receiver: id };
const step = field.count(2 ** 40);
const point = field.bytes(POINT_BYTES);
const ruleCount = ({ rules }: Roster): number => rules.length;

const bodies: { [K in Kind]: field.Field<Body<K>> } = {
  hello: record({ turn: field.oneOf('call', 'reply', 'end'), challenge: id, echo: id }),
  offer: record({ id, point }),
  choice: record({ id, points: field.repeated(point, TRANSFERS) }),
  propose: record({ id, step, mix }),
  accept: record({ ...ids, mix }),
  busy: record({ id, step }),
  later: record({ id }),
  changed: record({}),
  part1: record({ ...ids, state: field.state, handed: field.optional(field.handed) }),
  part2: record({
    ...ids,
    numerators: field.numerators,
    capsule: field.bytes(({ suite }) => SUITE_SIZES[suite].capsule),
    check: field.bytes(CHECK_BYTES),
  }),
  gone: record(ids),
  question: record({
    id,
    base: id,
    mix,
    exponent: field.exponent,
    handed: field.handed,
    rules: field.list(
      record({
        rule: field.count((roster) => ruleCount(roster) - 1),
        columns: field.integers(TRANSFERS, NUMERATOR_BYTES),
      }),
      ruleCount,
    ),
  }),
  answer: record({ id, circuits: field.list(field.garbled, ruleCount) }),
  decline: record({ id, cause: field.oneOf('no-base', 'asked-before', 'no-quorum', 'unreadable') }),
};

const envelope = record<Header & { kind: Kind }>({
  from: id,
  to: id,
  round: field.count(2 ** 48),
  digest: id,
  kind: field.oneOf(...(Object.keys(bodies) as Kind[])),
});

export function encode<K extends Kind>(header: Header, message: Message<K>, roster: Roster): Buffer {
  const writer = new Writer();
  envelope.write(writer, { ...header, kind: message.kind }, roster);
  bodies[message.kind as K].write(writer, message, roster);
  return writer.finish();
}

export interface Envelope extends Header {
  kind: Kind;
  /** Only a link message can be read under another roster than its sender's. */
  read(roster: Roster): Message;
}

export function decode(plain: Buffer, ownRoster: Roster): Envelope {
  const reader = new Reader(plain);
  const header = envelope.read(reader, ownRoster);
  let message: Message | undefined;
  return {
    ...header,
    read(roster) {
      message ??= { kind: header.kind, ...bodies[header.kind].read(reader, roster) } as Message;
      reader.finish();
      return message;
    },
  };
}
