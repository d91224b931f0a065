// What members who pool everything have of a sitting, and two ways to tell sets of readings apart by it.
// A network has 16 copies of a rule, each on a channel of its own, so that a round gives 16 samples.
import { expect } from 'vitest';
import { bitAt } from '../../../protocol/crypto/bytes.js';
import { effort, report } from '../effort.js';

export const COPIES = 16;

/** No lane of these networks is wider. */
const LANE_BITS = 5;

const copyOf = (list, copy) => list.slice((copy * list.length) / COPIES, ((copy + 1) * list.length) / COPIES);
const bitsOf = (bytes) => Array.from({ length: 8 * bytes.length }, (_, i) => bitAt(bytes, i));
const plus = (a, b) => a.map((value, i) => value + b[i]);

/** The places of a copy's triples among all. Within each layer, the gates come rule by rule. */
function triplesOf({ stages }, copy) {
  let used = 0;
  return stages.flatMap(({ ands }) =>
    copyOf(
      ands.map(() => used++),
      copy,
    ),
  );
}

/**
 * From one round's notes, a string of bits for each copy: all that the pool has sent, been sent, drawn or
 * derived for it. Of an extension's 128 columns, it takes the first.
 */
export function viewsOf(notes, pool) {
  const known = notes.filter(({ name, to }) => pool.includes(name) || pool.includes(to));
  const [numbers, layers, byTriple] = [[], [], []];
  const stripped = new Map();
  const strip = (member, vector) =>
    stripped.set(member, stripped.has(member) ? plus(stripped.get(member), vector) : vector);
  const halves = (bytes) => [bytes.subarray(0, bytes.length / 2), bytes.subarray(bytes.length / 2)];
  for (const note of known) {
    const { sort, message } = note;
    if (sort === 'contribution') numbers.push(note.masked, ...note.masks);
    else if (sort === 'mask') {
      numbers.push(note.mask);
      strip(note.member, note.mask);
    } else if (sort === 'evaluation') {
      numbers.push(note.terms);
      byTriple.push(note.triples.a, note.triples.b, note.triples.c);
    } else if (sort === 'response') byTriple.push(...halves(note.shares));
    else if (sort === 'request')
      byTriple.push(...halves(note.finish(Buffer.alloc(note.columns.length / 128))));
    else if (message.kind === 'contribute') {
      numbers.push(message.masked);
      strip(Number(note.name.slice(1)), message.masked);
    } else if (message.kind === 'columns')
      byTriple.push(...halves(message.columns.subarray(0, message.columns.length / 128)));
    else if (message.kind === 'corrections') byTriple.push(...halves(message.bits));
    else if (message.bits) layers.push(bitsOf(message.bits));
  }
  // Each input with every mask taken off that the pool has, and their sum.
  if (stripped.size > 0) numbers.push(...stripped.values(), [...stripped.values()].reduce(plus));
  const { circuit } = notes.find(({ sort }) => sort === 'evaluation');
  const digits = (value) => BigInt.asUintN(LANE_BITS, value).toString(2).padStart(LANE_BITS, '0');
  return Array.from({ length: COPIES }, (_, copy) => {
    const places = triplesOf(circuit, copy);
    return [
      ...numbers.map((vector) => copyOf(vector, copy).map(digits).join('')),
      ...layers.map((bits) => copyOf(bits, copy).join('')),
      ...byTriple.map((bits) => places.map((place) => bitAt(bits, place)).join('')),
    ].join('');
  });
}

/**
 * Looks for any XOR of the views' bits that is always 0 in one set and 1 in the other, by Gaussian elimination.
 * A view that is a sum of earlier ones is a trial: with no such XOR, half of them miss their set.
 */
class Separation {
  trials = 0;
  misses = 0;
  /** Rows by their lowest bit. A row is the set's label, the view, and a constant 1. */
  basis = new Map();

  add(view, label) {
    const labelBit = 1n << BigInt(view.length + 1);
    let row = BigInt(`0b${label}${view}1`);
    for (let known = this.basis.get(1n); known; known = this.basis.get(row & -row)) row ^= known;
    if (row === 0n || row === labelBit) this.trials++;
    else this.basis.set(row & -row, row);
    if (row === labelBit) this.misses++;
  }
}

/** The largest score of any one bit, in a two-sample test of proportions. */
function bias(sets) {
  const samples = sets[0].length;
  let worst = 0;
  for (let bit = 0; bit < sets[0][0].length; bit++) {
    const [a, b] = sets.map((views) => views.reduce((ones, view) => ones + Number(view[bit] === '1'), 0));
    const share = (a + b) / (2 * samples);
    if (a !== b) worst = Math.max(worst, Math.abs(a - b) / Math.sqrt(2 * samples * share * (1 - share)));
  }
  return worst;
}

/** Chance passes this once in 10^10 bits. */
const BIAS_LIMIT = 6.5;

/** `viewsIn` gives a round's views. Odd rounds are of one set, and even ones of the other. */
export function compare(viewsIn) {
  const sets = [[], []];
  const separation = new Separation();
  for (let round = 1; separation.trials < effort(40, 2000); round += 2) {
    const pair = [viewsIn(round), viewsIn(round + 1)];
    for (let copy = 0; copy < COPIES; copy++) {
      for (const [label, views] of pair.entries()) {
        sets[label].push(views[copy]);
        expect(views[copy].length).toBe(sets[0][0].length);
        separation.add(views[copy], label);
      }
    }
  }
  const { trials, misses } = separation;
  const z = bias(sets);
  report({ bits: sets[0][0].length, views: 2 * sets[0].length, trials, misses, z });
  return misses === 0 || z > BIAS_LIMIT ? 'told apart' : 'alike';
}
