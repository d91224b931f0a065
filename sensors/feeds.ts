import { Refusal } from '../input/refusal.js';
import type { CommonOptions, Range } from './driver.js';
import type { Sensor } from './sensor.js';
import { converter } from './units.js';

interface Channel extends Range {
  unit?: string | undefined;
  /** A round takes the mean over so many milliseconds. */
  average?: number | undefined;
}

export type Channels = Record<string, Channel>;

export function channelsByName(channels: (Channel & { name: string })[]): Channels {
  return Object.fromEntries(
    channels.map(({ name, unit, min, max, average }) => [name, { unit, min, max, average }]),
  );
}

/** The way from one of a sensor's quantities to a channel. */
export interface Feed {
  channel: string;
  quantity: string;
  /** Of the converted value. */
  unit: string;
  /** The conversion moves the zero, as from °C to °F. */
  isShifted: boolean;
  /** Calibrates in the sensor's unit, then converts to the channel's. */
  convert(value: number): number;
  /** Why this value of the sensor's is no reading. */
  faultOf(value: number): string | undefined;
  /** The value is outside `valid`, or else larger than any that the channel can hold. */
  isBeyond(value: number): boolean;
  /** Why no value can take this way, since the network changed. */
  misfit?: string;
}

/** Thermometers send their error codes as temperatures beyond this, in °C. */
const LIKELY_CELSIUS = { min: -60, max: 150 };

/** A counter whose rate is so many times what its channel can hold has misread a digit. */
const JUMP = 100;

const isIn = ({ min = -Infinity, max = Infinity }: Range, value: number): boolean =>
  value >= min && value <= max;

/** An option that is given once for a sensor with one fed quantity, or else by quantity. */
function optionFor<T>(
  { feeds }: CommonOptions,
  key: string,
  quantity: string,
  lone: T | undefined,
  byQuantity: Record<string, T>,
): T | undefined {
  const fed = new Set(Object.values(feeds));
  const stray = Object.keys(byQuantity).find((name) => !fed.has(name));
  if (stray)
    throw new Refusal(`${key} names "${stray}", which feeds no channel: use ${[...fed].join(' or ')}`);
  if (lone !== undefined && (fed.size > 1 || quantity in byQuantity)) {
    const example = typeof lone === 'number' ? lone : '{ min: …, max: … }';
    throw new Refusal(`${key} must say which quantity it is for: write ${key}: { ${quantity}: ${example} }`);
  }
  return lone ?? byQuantity[quantity];
}

function calibration(options: CommonOptions, key: 'scale' | 'offset', quantity: string): number | undefined {
  const given = options[key];
  return typeof given === 'object'
    ? optionFor(options, key, quantity, undefined, given)
    : optionFor(options, key, quantity, given, {});
}

function validRange(options: CommonOptions, quantity: string): Range | undefined {
  const { min, max, ...byQuantity } = options.valid ?? {};
  const lone = (min ?? max) === undefined ? undefined : { min, max };
  const range = optionFor<Range>(options, 'valid', quantity, lone, byQuantity);
  if (range?.min !== undefined && !isIn(range, range.min))
    throw new Refusal('valid has a min above its max: swap them');
  return range;
}

function unitOf(sensor: Sensor, quantity: string): string {
  const unit = Object.hasOwn(sensor.quantities, quantity) ? sensor.quantities[quantity] : undefined;
  if (unit !== undefined) return unit;
  throw new Refusal(`it has no quantity "${quantity}": use ${Object.keys(sensor.quantities).join(' or ')}`);
}

/** `range` is empty for a channel that the network does not state. With no unit in it, an `earlier` feed's counts. */
export function planFeed(
  sensor: Sensor,
  options: CommonOptions,
  [channel, quantity]: [string, string],
  range: Channel,
  earlier: Feed[],
): Feed {
  const from = unitOf(sensor, quantity);
  const unit = range.unit || (earlier.find((feed) => feed.channel === channel)?.unit ?? from);
  const toUnit = converter(from, unit);
  if (!toUnit) {
    throw new Refusal(
      from === ''
        ? `channel "${channel}" is in ${unit}, and the agent will not start with a sensor that states no unit: give it one, such as \`unit: ${unit}\``
        : `${quantity} is in ${from}, which does not convert to the ${unit || 'plain number'} of channel "${channel}": feed it another quantity, or correct the unit`,
    );
  }
  const scale = calibration(options, 'scale', quantity) ?? 1;
  const offset = calibration(options, 'offset', quantity) ?? 0;
  const convert = (value: number): number => toUnit(value * scale + offset);
  const valid = validRange(options, quantity);
  const toCelsius = converter(unit, '°C');

  function faultOf(value: number): string | undefined {
    if (valid) return isIn(valid, value) ? undefined : `its ${quantity} is outside \`valid\``;
    // A term that is subtracted is judged as it was measured.
    const reading = convert(scale === -1 ? -value : value);
    const { min, max } = range;
    if (min !== undefined && max !== undefined) {
      if (isIn(range, reading)) return undefined;
      if (options.counter && Math.abs(reading) > JUMP * Math.max(-min, max)) {
        return "the total jumped far beyond the channel's range: check the meter, and `unit`";
      }
    }
    if (!toCelsius || isIn(LIKELY_CELSIUS, toCelsius(reading))) return undefined;
    return 'the temperature looks like an error code: check the sensor, or give `valid` if it is true';
  }

  const largest = Math.max(-(range.min ?? -Infinity), range.max ?? Infinity);
  const isBeyond = (value: number): boolean =>
    valid ? !isIn(valid, value) : Math.abs(convert(value)) > largest;
  return { channel, quantity, unit, isShifted: toUnit(0) !== 0, convert, faultOf, isBeyond };
}
