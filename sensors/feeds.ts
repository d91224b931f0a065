import { Refusal } from '../input/refusal.js';
import type { CommonOptions } from './driver.js';
import type { Sensor } from './sensor.js';
import { converter } from './units.js';

export type Channels = Record<string, { unit?: string | undefined }>;

export function channelsByName(channels: { name: string; unit?: string | undefined }[]): Channels {
  return Object.fromEntries(channels.map(({ name, unit }) => [name, { unit }]));
}

/** The way from one of a sensor's quantities to a channel. */
export interface Feed {
  channel: string;
  quantity: string;
  /** Of the converted value. */
  unit: string;
  /** Calibrates in the sensor's unit, then converts to the channel's. */
  convert(value: number): number;
}

function calibration(options: CommonOptions, key: 'scale' | 'offset', quantity: string): number | undefined {
  const given = options[key];
  const fed = new Set(Object.values(options.feeds));
  if (typeof given === 'object') {
    const stray = Object.keys(given).find((name) => !fed.has(name));
    if (stray)
      throw new Refusal(`${key} names "${stray}", which feeds no channel: use ${[...fed].join(' or ')}`);
    return given[quantity];
  }
  if (given !== undefined && fed.size > 1) {
    throw new Refusal(`${key} must say which quantity it is for: write ${key}: { ${quantity}: ${given} }`);
  }
  return given;
}

function unitOf(sensor: Sensor, quantity: string): string {
  const unit = Object.hasOwn(sensor.quantities, quantity) ? sensor.quantities[quantity] : undefined;
  if (unit !== undefined) return unit;
  throw new Refusal(`it has no quantity "${quantity}": use ${Object.keys(sensor.quantities).join(' or ')}`);
}

export function planFeeds(sensor: Sensor, options: CommonOptions, channels?: Channels): Feed[] {
  return Object.entries(options.feeds).map(([channel, quantity]) => {
    if (channels && !Object.hasOwn(channels, channel)) {
      const known = Object.keys(channels).join(' or ');
      throw new Refusal(`it feeds "${channel}", which is no channel of this network: use ${known}`);
    }
    const from = unitOf(sensor, quantity);
    const unit = channels?.[channel]?.unit || from;
    const toUnit = converter(from, unit);
    if (!toUnit) {
      throw new Refusal(
        from === ''
          ? `channel "${channel}" is in ${unit}, and the sensor states no unit: give it one, such as \`unit: ${unit}\``
          : `${quantity} is in ${from}, which does not convert to the ${unit} of channel "${channel}": feed it another quantity, or correct the unit`,
      );
    }
    const scale = calibration(options, 'scale', quantity) ?? 1;
    const offset = calibration(options, 'offset', quantity) ?? 0;
    return { channel, quantity, unit, convert: (value) => toUnit(value * scale + offset) };
  });
}
