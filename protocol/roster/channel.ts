// A reading x becomes the integer round((x − min) / resolution). Thresholds take the same path,
// so that a reading equal to a threshold stays equal to it.

const MAX_BITS = 40;

export interface Channel {
  name: string;
  unit?: string | undefined;
  min: number;
  max: number;
  resolution: number;
  tolerance: number;
  /** Each member feeds its mean over so many milliseconds. */
  average?: number | undefined;
  /** Members that do not feed it, in order. They need not be in the roster. */
  without?: string[] | undefined;
}

/** All that a channel means, for the roster's digest and for the terms. A field that is left out here does not compile. */
export function channelFields(channel: Channel): unknown[] {
  const { name, unit = '', min, max, resolution, tolerance, average, without } = channel;
  const fields: Record<keyof Channel, unknown> = {
    name,
    unit,
    min,
    max,
    resolution,
    tolerance,
    average,
    without,
  };
  // Formats 1 and 2 know the first six.
  return Object.values(fields).slice(0, (average ?? without) ? undefined : 6);
}

export type Range = Pick<Channel, 'min' | 'max' | 'resolution'>;

/** By channel, in the channel's unit. */
export type Readings = Record<string, number | undefined>;

/** A quantized reading or threshold, in the clear. */
export type Plain = bigint & { readonly kind: 'plain' };

export function withDefaults(
  channel: Omit<Channel, 'resolution' | 'tolerance'> & {
    resolution?: number | undefined;
    tolerance?: number | undefined;
  },
): Channel {
  const range = channel.max - channel.min;
  const resolution = channel.resolution ?? Number(`1e${Math.round(Math.log10(range)) - 6}`);
  const tolerance = channel.tolerance ?? Math.max(Number((range / 1000).toPrecision(12)), 2 * resolution);
  return { ...channel, resolution, tolerance };
}

/** The largest quantized reading. */
export function stepsOf({ min, max, resolution }: Range): number {
  return Math.round((max - min) / resolution);
}

export function bitsOf(range: Range): number {
  return stepsOf(range).toString(2).length;
}

export function isInRange({ min, max }: Range, value: number): boolean {
  return value >= min && value <= max;
}

/** The channels whose readings will be clamped. */
export function outOfRange(channels: Channel[], readings: Readings): Channel[] {
  return channels.filter((channel) => {
    const value = readings[channel.name];
    return typeof value === 'number' && Number.isFinite(value) && !isInRange(channel, value);
  });
}

/** To three significant digits. */
export function roundUp(value: number): number {
  const nearest = Number(value.toPrecision(3));
  return nearest >= value
    ? nearest
    : Number((nearest + 10 ** (Math.floor(Math.log10(value)) - 2)).toPrecision(3));
}

/** Clamps first: an alarm must not lose the reading that matters most. */
export function quantize({ min, max, resolution }: Range, value: number): Plain {
  return BigInt(Math.round((Math.min(Math.max(value, min), max) - min) / resolution)) as Plain;
}

export function channelFault(channel: Channel): { key: keyof Channel; message: string } | undefined {
  const { min, max, resolution, tolerance } = channel;
  if (!(max > min) || !Number.isFinite(max - min)) return { key: 'max', message: 'max must be above min' };
  if (!(resolution > 0 && stepsOf(channel) >= 1)) {
    return { key: 'resolution', message: 'resolution must be above 0 and no larger than the range' };
  }
  if (stepsOf(channel) >= 2 ** MAX_BITS || Math.max(-min, max) / resolution >= 2 ** 48) {
    return {
      key: 'resolution',
      message: `resolution is too fine for readings of at most ${MAX_BITS} bits; raise it or narrow the range`,
    };
  }
  if (!(tolerance >= 2 * resolution)) {
    return {
      key: 'tolerance',
      message: `tolerance must be at least twice the resolution, ${2 * resolution}`,
    };
  }
  return undefined;
}

/** Says nothing of the threshold itself, which may be a node's own. */
export function thresholdFault(channel: Channel, threshold: number, hysteresis: number): string | undefined {
  if (isInRange(channel, threshold - hysteresis) && isInRange(channel, threshold + hysteresis))
    return undefined;
  const subject = hysteresis > 0 ? 'the threshold, give or take its hysteresis,' : 'the threshold';
  return `${subject} must lie in the range of "${channel.name}", ${channel.min} to ${channel.max}`;
}
