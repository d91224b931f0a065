// The fields that messages are made of. Each reader refuses what no honest member would send.
import { at, type Reader, type Writer } from '../crypto/bytes.js';
import type { Roster } from '../roster/roster.js';
import { ID_BYTES, type Id } from './messages.js';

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

function readMany<T>(item: Field<T>, length: number, reader: Reader, roster: Roster): T[] {
  const values: T[] = [];
  while (values.length < length) values.push(item.read(reader, roster));
  return values;
}

/** So many items, with no count before them. */
export function repeated<T>(item: Field<T>, length: Size): Field<T[]> {
  return {
    write(writer, values, roster) {
      for (const value of values) item.write(writer, value, roster);
    },
    read: (reader, roster) => readMany(item, sizeOf(length, roster), reader, roster),
  };
}

export function list<T>(item: Field<T>, most: Size): Field<T[]> {
  const { write } = repeated(item, most);
  return {
    write: (writer, values, roster) => write(writer.count(values.length), values, roster),
    read: (reader, roster) => readMany(item, reader.count(sizeOf(most, roster)), reader, roster),
  };
}

export function optional<T>(item: Field<T>): Field<T | undefined> {
  const items = list(item, 1);
  return {
    write: (writer, value, roster) => items.write(writer, value === undefined ? [] : [value], roster),
    read: (reader, roster) => items.read(reader, roster)[0],
  };
}

/** Earlier wire versions lack it. */
export function since<T>(version: number, item: Field<T>): Field<T | undefined> {
  return {
    write(writer, value, roster) {
      if (value !== undefined) item.write(writer, value, roster);
    },
    read: (reader, roster) => (roster.format < version ? undefined : item.read(reader, roster)),
  };
}

/** The fields in the order given. */
export function record<T>(fields: { [K in keyof T & string]: Field<T[K]> }): Field<T> {
  const keys = Object.keys(fields) as (keyof T & string)[];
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

export function hex(length: Size): Field<string> {
  return {
    write: (writer, value) => writer.hex(value),
    read: (reader, roster) => reader.hex(sizeOf(length, roster)),
  };
}

export const id: Field<Id> = hex(ID_BYTES);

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
