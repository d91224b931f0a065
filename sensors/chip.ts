import { z } from 'zod';
import { Refusal } from '../input/refusal.js';
import { type Driver, defineDriver, type Options } from './driver.js';
import { hex, type I2cDevice } from './hardware/i2c.js';
import type { Sensor, Values } from './sensor.js';
import { sleep } from './time.js';

/** One chip's conversation. Each call has the bus to itself. */
export interface Chip extends Pick<Sensor, 'quantities' | 'maxAge'> {
  start?(device: I2cDevice): Promise<void>;
  read(device: I2cDevice): Promise<Values | undefined>;
}

/** How a scan finds a chip. */
export interface Signature {
  /** The first is the default. */
  addresses: [number, ...number[]];
  /** Goes by data that the chip sent, since some buses acknowledge every address. Must change no setting. */
  identify(device: I2cDevice): Promise<boolean>;
  /** What a scan adds where `identify` cannot tell the chip from others. */
  doubt?: string;
}

type BusOptions = { bus: z.ZodDefault<z.ZodInt>; address: z.ZodDefault<z.ZodType<number, number | string>> };

export function addressRange(first: number, last: number): [number, ...number[]] {
  return [first, ...Array.from({ length: last - first }, (_, index) => first + index + 1)];
}

export function defineChip<const Name extends string, Shape extends z.ZodRawShape>(
  name: Name,
  signature: Signature,
  options: Shape,
  connect: (options: Options<Shape>, warnOnce: (message: string) => void) => Chip,
): Driver<Name, BusOptions & Shape> & Signature & { quantities(): Chip['quantities'] } {
  const rule = `the address of a ${name} is one of ${signature.addresses.map(hex).join(', ')}`;
  const busOptions: BusOptions = {
    bus: z.int().min(0).default(1),
    address: z
      .union([z.number(), z.string()], rule)
      .transform(Number)
      .refine((address) => signature.addresses.includes(address), rule)
      .default(signature.addresses[0]),
  };
  const driver = defineDriver(name, { ...busOptions, ...options }, (config, { ports, warn }) => {
    const { bus, address } = config as Options<BusOptions>;
    const warned = new Set<string>();
    const { start, read, ...chip } = connect(config as Options<Shape>, (message) => {
      if (!warned.has(message)) warn(message);
      warned.add(message);
    });
    return {
      ...chip,
      name: `${name} at ${hex(address)} on bus ${bus}`,
      start: () => start && ports.i2c.transact(bus, address, start),
      read: () => ports.i2c.transact(bus, address, read),
    };
  });
  const defaults = (): Options<Shape> => ({ ...z.object(options).parse({}), feeds: {} }) as Options<Shape>;
  return { ...driver, ...signature, quantities: () => connect(defaults(), () => {}).quantities };
}

/** A question that can upset no chip. All ones are the pull-up's, with nothing driving the line. */
export async function sendsData(device: I2cDevice): Promise<boolean> {
  const answer = await device.read(2).catch(() => undefined);
  return answer?.some((byte) => byte !== 0xff) ?? false;
}

export async function readWord(device: I2cDevice, register: number): Promise<number> {
  return (await device.readRegister(register, 2)).readUInt16BE();
}

export async function readSignedWord(device: I2cDevice, register: number): Promise<number> {
  return (await device.readRegister(register, 2)).readInt16BE();
}

export function wordBytes(word: number): number[] {
  return [(word >> 8) & 0xff, word & 0xff];
}

/** Waits `ms`, and as long again a few times over while the chip says that it is busy. */
export async function untilReady(ms: number, isReady: () => Promise<boolean>): Promise<void> {
  for (let tries = 0; tries < 5; tries++) {
    await sleep(ms);
    if (await isReady()) return;
  }
  throw new Refusal('the chip stays busy: check its power supply');
}
