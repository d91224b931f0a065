// All that a committee works out from its roster.
import { at } from '../crypto/bytes.js';
import { seatsOf, widthOf } from '../roster/members.js';
import type { Roster } from '../roster/roster.js';
import { type Clause, clausesOf } from '../roster/rules.js';
import { type Circuit, circuitOf } from './circuit.js';
import { type Line, lineOf } from './line.js';

/** So many beyond the committee make their base transfers ahead of need. With it, they are the *bench*. */
export const SPARE_SEATS = 2;

/** With more seats than this, the messages of opening to each other cost more than the trips that they save. */
const MOST_OPENERS = 5;

export interface Plan {
  roster: Roster;
  line: Line;
  /** A full committee's size. */
  seats: number;
  /** By rule. */
  clauses: Clause[][];
  /** The lanes that some rule reads, which are all that a member sends. */
  lanes: { lane: number; source: number; width: number }[];
  circuit(seats: number): Circuit;
  /** The seats that get every share of a layer, and open it. The chair passes it on to the rest. */
  openersOf(seats: number[]): number[];
}

const plans = new WeakMap<Roster, Plan>();

export function planOf(roster: Roster): Plan {
  const known = plans.get(roster);
  if (known) return known;
  const size = roster.members.length;
  const clauses = clausesOf(roster);
  const lanes = new Map(
    clauses.flat().map(({ lane, source, steps }) => [lane, { lane, source, width: widthOf(size, steps) }]),
  );
  const shapes = roster.rules.map((rule, i) => ({
    widths: at(clauses, i).map(({ steps }) => widthOf(size, steps)),
    isAny: 'join' in rule && rule.join === 'any',
  }));
  let latest: { seats: number; circuit: Circuit } | undefined;
  const plan: Plan = {
    roster,
    line: lineOf(roster),
    seats: roster.committee ? seatsOf(roster.committee, size) : 0,
    clauses,
    lanes: [...lanes.values()],
    circuit(seats) {
      if (latest?.seats !== seats) latest = { seats, circuit: circuitOf(shapes, seats) };
      return latest.circuit;
    },
    openersOf: (seats) => (roster.format >= 3 && seats.length <= MOST_OPENERS ? seats : seats.slice(0, 1)),
  };
  plans.set(roster, plan);
  return plan;
}
