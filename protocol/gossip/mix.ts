// The mix is the public shadow of a state: how much each member's reading weighs in it.
// With skew the total-variation distance from equal weights over the contributors,
//
//   |state − mean of the contributors' readings| ≤ skew × (max − min) + rounding = error

import { at } from '../crypto/bytes.js';
import { type Channel, roundUp, stepsOf } from '../roster/channel.js';
import { REDUCE_BY } from './update.js';

/** Above this, the bit would be mostly about one neighbour. */
export const QUORUM_SKEW = 0.2;

/** Each array has an entry for each member of the roster. */
export interface Mix {
  /** 1 for a member that has joined in, with or without readings. */
  present: Uint8Array;
  /** Bit c is set if the member had a reading for channel c. */
  readings: Uint16Array;
  /** Random for each set of readings, and 0 without any. It tells apart two lives of one member. */
  tags: Uint32Array;
  /** They sum to 1 at most. A member with no readings has none. */
  weights: Float64Array;
  /** The longest chain of exchanges behind this mix. */
  depth: number;
}

export interface Assessment {
  contributors: number;
  skew: number;
  /** In the channel's unit. */
  error: number;
}

export function emptyMix(members: number): Mix {
  return {
    present: new Uint8Array(members),
    readings: new Uint16Array(members),
    tags: new Uint32Array(members),
    weights: new Float64Array(members),
    depth: 0,
  };
}

export function firstMix(members: number, self: number, hasReading: boolean[], tag: number): Mix {
  const mix = emptyMix(members);
  mix.present[self] = 1;
  if (hasReading.includes(true)) {
    mix.readings[self] = hasReading.reduce((bits, has, channel) => bits | (Number(has) << channel), 0);
    mix.tags[self] = tag || 1;
    mix.weights[self] = 1;
  }
  return mix;
}

export function hasReading(mix: Mix, member: number, channel: number): boolean {
  return ((at(mix.readings, member) >> channel) & 1) === 1;
}

/** True if the two hold different readings of one member, which merging would count twice. */
export function conflict(a: Mix, b: Mix): boolean {
  return a.tags.some((tag, i) => tag !== 0 && b.tags[i] !== 0 && b.tags[i] !== tag);
}

export function merge(a: Mix, b: Mix): Mix {
  return {
    present: a.present.map((flag, i) => flag | at(b.present, i)),
    readings: a.readings.map((bits, i) => bits | at(b.readings, i)),
    tags: a.tags.map((tag, i) => tag || at(b.tags, i)),
    weights: a.weights.map((weight, i) => (weight + at(b.weights, i)) / 2),
    depth: Math.max(a.depth, b.depth) + 1,
  };
}

export function weightsApart(a: Float64Array, b: Float64Array): number {
  return a.reduce((sum, weight, i) => sum + Math.abs(weight - at(b, i)), 0);
}

/** Infinite if either knows of a member or a reading that the other does not. */
export function distance(a: Mix, b: Mix): number {
  const knowAlike = a.present.every((flag, i) => flag === b.present[i] && a.tags[i] === b.tags[i]);
  return knowAlike ? weightsApart(a.weights, b.weights) : Number.POSITIVE_INFINITY;
}

export function assess(mix: Mix, index: number, channel: Channel): Assessment {
  const weights = mix.weights.filter((_, member) => hasReading(mix, member, index));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const apart = weights.reduce((sum, weight) => sum + Math.abs(weight / total - 1 / weights.length), 0);
  const skew = total > 0 ? apart / 2 : 1;

  // In steps of the resolution. The readings and the threshold are each quantized to within half a step.
  const steps = stepsOf(channel);
  const quantization = 1 + (Math.max(-channel.min, channel.max) / channel.resolution) * 2 ** -50;
  const weightPrecision = (mix.depth + weights.length) * 2 ** -50 * steps;
  const reduction = total > 0 ? (2 * mix.depth * (steps + 1) * 2 ** -REDUCE_BY) / total : 0;
  const error = Math.min(skew * steps + weightPrecision + reduction, steps) + quantization;
  return { contributors: weights.length, skew, error: roundUp(error * channel.resolution) };
}
