// Gossip's messages on the wire.
import { TRANSFERS } from '../crypto/base-transfer.js';
import { SUITE_SIZES } from '../crypto/suite.js';
import * as field from '../link/fields.js';
import { wireOf } from '../link/wire.js';
import type { Roster } from '../roster/roster.js';
import type { Bodies } from './messages.js';
import { CHECK_BYTES, NUMERATOR_BYTES } from './update.js';
import { exponent, garbled, handed, mix, numerators, state } from './wire-fields.js';

const { id, record } = field;
const ids = { sender: id, receiver: id };
const step = field.count(2 ** 40);
const ruleCount = ({ rules }: Roster): number => rules.length;

export const gossipWire = wireOf<Bodies>(3, {
  propose: record({ id, step, mix }),
  accept: record({ ...ids, mix }),
  busy: record({ id, step }),
  later: record({ id }),
  changed: record({}),
  part1: record({ ...ids, state, handed: field.optional(handed) }),
  part2: record({
    ...ids,
    numerators,
    capsule: field.bytes(({ suite }) => SUITE_SIZES[suite].capsule),
    check: field.bytes(CHECK_BYTES),
  }),
  gone: record(ids),
  question: record({
    id,
    base: id,
    mix,
    exponent,
    handed,
    rules: field.list(
      record({
        rule: field.count((roster) => ruleCount(roster) - 1),
        columns: field.integers(TRANSFERS, NUMERATOR_BYTES),
      }),
      ruleCount,
    ),
  }),
  answer: record({ id, circuits: field.list(garbled, ruleCount) }),
  decline: record({ id, cause: field.oneOf('no-base', 'asked-before', 'no-quorum', 'unreadable') }),
});
