// Gossip's own fields. Each reader refuses what no honest member would send.

import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import { LABEL_BYTES } from '../crypto/garble.js';
import { SUITE_SIZES } from '../crypto/suite.js';
import { bytes, count, type Field, integers, oneOf, record } from '../link/fields.js';
import { laneCount } from '../roster/rules.js';
import type { Handed } from './capsules.js';
import type { Garbled } from './comparison.js';
import { emptyMix, type Mix } from './mix.js';
import { type Blinded, CHECK_BYTES, NUMERATOR_BYTES, REDUCE_AT, type State } from './update.js';

export const exponent = count(REDUCE_AT - 1);

export const numerators: Field<Blinded[]> = {
  write: (writer, values) => writer.integers(values, NUMERATOR_BYTES),
  read: (reader, roster) => reader.integers(laneCount(roster), NUMERATOR_BYTES) as Blinded[],
};

const anyState = record<State>({
  exponent,
  numerators,
  denominators: integers(laneCount, REDUCE_AT / 8),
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
