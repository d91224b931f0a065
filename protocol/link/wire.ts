// Inside the seal: the header, the kind's number, then its fields in order. The link's own kinds are 0 to 2.
// Counts are base-128, lowest digit first; integers are big-endian. Sizes that the roster fixes are not sent.

import { Refusal } from '../../input/refusal.js';
import { POINT_BYTES, TRANSFERS } from '../crypto/base-transfer.js';
import { Reader, Writer } from '../crypto/bytes.js';
import { digestBytesOf } from '../roster/members.js';
import type { Roster } from '../roster/roster.js';
import { bytes, count, type Field, hex, id, oneOf, record, repeated, since } from './fields.js';
import type { Half, Header, LinkBodies, Message } from './messages.js';

export type Table<Bodies> = { [K in keyof Bodies]: Field<Bodies[K]> };

export interface Envelope extends Header {
  /** Undefined for a kind of another protocol. */
  kind: string | undefined;
  /** Only a link message can be read under another roster than its sender's. */
  read(roster: Roster): Message;
}

export interface Wire {
  encode(header: Header, message: Message, roster: Roster): Buffer;
  decode(plain: Buffer, ownRoster: Roster): Envelope;
}

const point = bytes(POINT_BYTES);

const serial = count(2 ** 48);
const half = record<Half>({ serial, key: bytes(32), holds: serial });

const linkTable: Table<LinkBodies> = {
  hello: record({ turn: oneOf('call', 'reply', 'end'), challenge: id, echo: id, half: since(2, half) }),
  offer: record({ id, point, serial: since(2, serial) }),
  choice: record({ id, points: repeated(point, TRANSFERS) }),
};

const envelope = record<Header & { number: number }>({
  from: id,
  to: id,
  round: count(2 ** 48),
  digest: hex(digestBytesOf),
  number: count(127),
});

export function isLinkKind(kind: string | undefined): kind is keyof LinkBodies {
  return kind !== undefined && kind in linkTable;
}

function rowsOf(first: number, table: object): { number: number; kind: string; body: Field<object> }[] {
  return Object.entries(table).map(([kind, body], place) => ({ number: first + place, kind, body }));
}

/** A protocol's kinds are numbered from `first`, in the order of its table. */
export function wireOf<Bodies>(first: number, table: Table<Bodies>): Wire {
  const rows = [...rowsOf(0, linkTable), ...rowsOf(first, table)];
  const byKind = new Map(rows.map((row) => [row.kind, row]));
  const byNumber = new Map(rows.map((row) => [row.number, row]));
  return {
    encode({ from, to, round, digest }, message, roster) {
      const row = byKind.get(message.kind);
      if (!row) throw new RangeError(`this protocol has no ${message.kind}`);
      const writer = new Writer();
      envelope.write(writer, { from, to, round, digest, number: row.number }, roster);
      row.body.write(writer, message, roster);
      return writer.finish();
    },
    decode(plain, ownRoster) {
      const reader = new Reader(plain);
      const { from, to, round, digest, number } = envelope.read(reader, ownRoster);
      const row = byNumber.get(number);
      let message: Message | undefined;
      return {
        from,
        to,
        round,
        digest,
        kind: row?.kind,
        read(roster) {
          if (!row) throw new Refusal('the message is of no known kind');
          message ??= Object.assign(row.body.read(reader, roster), { kind: row.kind });
          reader.finish();
          return message;
        },
      };
    },
  };
}
