// The fields that messages are made of. Each reader refuses what no honest member would send.

import { Refusal } from '../../input/refusal.js';
import { at, type Reader, type Writer } from '../crypto/bytes.js';
import { LABEL_BYTES } from '../crypto/garble.js';
import { SUITE_SIZES } from '../crypto/suite.js';
import type { Roster } from '../roster/roster.js';
import type { Handed } from './capsules.js';
import type { Garbled } from './comparison.js';
import { ID_BYTES, type Id } from './messages.js';
import { emptyMix, type Mix } from './mix.js';
import { type Blinded, CHECK_BYTES, NUMERATOR_BYTES, REDUCE_AT, type State } from './update.js';

export interface Field<T> {
  write(writer: Writer, value: T, roster: Roster): void;
  read(reader: Reader, roster: Roster): T;
}

type Size = number | ((roster: Roster) => number);

const sizeOf = (size: Size, roster: Roster): number => (typeof size === 'number' ? size : size(roster));

export function count(most: Size): Field<number> {
  return {
    write: (writer, value) => writer.count(value),
    read: (reader, roster) => reader.count(sizeOf(most, roster)),
  };
}

export function bytes(length: Size): Field<Buffer> {
  return {
    write: (writer, value) => writer.bytes(value),
    read: (reader, roster) => reader.bytes(sizeOf(length, roster)),
  };
}

export function oneOf<const T>(...options: T[]): Field<T> {
  return {
    write: (writer, value) => writer.count(options.indexOf(value)),
    read: (reader) => at(options, reader.count(options.length - 1)),
  };
}

/** So many items, with no count before them. */
export function repeated<T>(item: Field<T>, length: Size): Field<T[]> {
  return {
    write(writer, values, roster) {
      for (const value of values) item.write(writer, value, roster);
    },
    read: (reader, roster) => Array.from({ length: sizeOf(length, roster) }, () => item.read(reader, roster)),
  };
}

export function list<T>(item: Field<T>, most: Size): Field<T[]> {
  return {
    write: (writer, values, roster) => repeated(item, 0).write(writer.count(values.length), values, roster),
    read: (reader, roster) => repeated(item, reader.count(sizeOf(most, roster))).read(reader, roster),
  };
}

export function optional<T>(item: Field<T>): Field<T | undefined> {
  const items = list(item, 1);
  return {
    write: (writer, value, roster) => items.write(writer, value === undefined ? [] : [value], roster),
    read: (reader, roster) => items.read(reader, roster)[0],
  };
}

/** The fields in the order given. */
export function record<T>(fields: { [K in keyof T]: Field<T[K]> }): Field<T> {
  const keys = Object.keys(fields) as (keyof T)[];
  return {
    write(writer, value, roster) {
      for (const key of keys) fields[key].write(writer, value[key], roster);
    },
    read(reader, roster) {
      const value: Partial<T> = {};
      for (const key of keys) value[key] = fields[key].read(reader, roster);
      return value as T;
    },
  };
}

export const id: Field<Id> = {
  write: (writer, value) => writer.bytes(Buffer.from(value, 'hex')),
  read: (reader) => reader.bytes(ID_BYTES).toString('hex'),
};

export const exponent = count(REDUCE_AT - 1);

export const numerators: Field<Blinded[]> = {
  write: (writer, values) => writer.integers(values, NUMERATOR_BYTES),
  read: (reader, { channels }) => reader.integers(channels.length, NUMERATOR_BYTES) as Blinded[],
};

/** A length in bytes, and then that many for each integer. */
export function integers(length: Size, mostBytes: number): Field<bigint[]> {
  return {
    write(writer, values) {
      const size = Math.ceil(values.reduce((all, value) => all | value, 1n).toString(16).length / 2);
      writer.count(size).integers(values, size);
    },
    read: (reader, roster) => reader.integers(sizeOf(length, roster), reader.count(mostBytes)),
  };
}

const anyState = record<State>({
  exponent,
  numerators,
  denominators: integers(({ channels }) => channels.length, REDUCE_AT / 8),
});

export const state: Field<State> = {
  write: anyState.write,
  read(reader, roster) {
    const value = anyState.read(reader, roster);
    if (value.denominators.every((denominator) => denominator <= 1n << BigInt(value.exponent))) return value;
    throw new Refusal('a denominator is too large for its exponent');
  },
};

export const handed = record<Handed>({
  maker: count(({ members }) => members.length - 1),
  isShifted: oneOf(false, true),
  check: bytes(CHECK_BYTES),
  reencrypted: bytes(({ suite }) => SUITE_SIZES[suite].reencrypted),
});

export const garbled: Field<Garbled> = {
  write: (writer, { corrections, tables, outputs }) =>
    writer.count(corrections.length - 1).integers([...corrections, ...tables, ...outputs], LABEL_BYTES),
  read(reader) {
    const gates = reader.count(8 * NUMERATOR_BYTES);
    return {
      corrections: reader.integers(gates + 1, LABEL_BYTES),
      tables: reader.integers(2 * gates, LABEL_BYTES),
      outputs: reader.integers(2, LABEL_BYTES),
    };
  },
};

const [ABSENT, RELAYING, CONTRIBUTING] = [0, 1, 2];
const CONTRIBUTION_BYTES = 14;
const MAX_DEPTH = 2 ** 24;

/** The depth, a byte for each member, and then each contributor's readings (2), tag (4) and weight (8). */
export const mix: Field<Mix> = {
  write(writer, { depth, present, readings, tags, weights }) {
    const entries = Buffer.alloc(tags.length * CONTRIBUTION_BYTES);
    let end = 0;
    const roles = present.map((flag, i) => {
      if (tags[i] === 0) return flag ? RELAYING : ABSENT;
      end = entries.writeUInt16BE(at(readings, i), end);
      end = entries.writeUInt32BE(at(tags, i), end);
      end = entries.writeDoubleBE(at(weights, i), end);
      return CONTRIBUTING;
    });
    writer.count(depth).bytes(Buffer.from(roles)).bytes(entries.subarray(0, end));
  },
  read(reader, { members, channels }) {
    const value = { ...emptyMix(members.length), depth: reader.count(MAX_DEPTH) };
    const roles = reader.bytes(members.length);
    const entries = reader.bytes(roles.filter((role) => role === CONTRIBUTING).length * CONTRIBUTION_BYTES);
    let offset = 0;
    let total = 0;
    roles.forEach((role, i) => {
      if (role > CONTRIBUTING) throw new Refusal('a mix is malformed');
      value.present[i] = Number(role !== ABSENT);
      if (role !== CONTRIBUTING) return;
      const readings = entries.readUInt16BE(offset);
      const tag = entries.readUInt32BE(offset + 2);
      const weight = entries.readDoubleBE(offset + 6);
      offset += CONTRIBUTION_BYTES;
      total += weight;
      if (!(readings > 0 && readings < 2 ** channels.length && tag > 0 && weight >= 0 && total < 1 + 1e-6)) {
        throw new Refusal('a mix has an impossible entry');
      }
      value.readings[i] = readings;
      value.tags[i] = tag;
      value.weights[i] = weight;
    });
    return value;
  },
};
