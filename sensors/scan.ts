import { messageOf } from '../input/refusal.js';
import { probeIds } from './drivers/ds18b20.js';
import { drivers } from './drivers.js';
import { codeOf } from './hardware/errno.js';
import type { FilePort } from './hardware/files.js';
import { ENABLE_I2C, hex, type I2cDevice, SILENT } from './hardware/i2c.js';
import { kernelFile } from './kernel-files.js';
import type { Ports } from './ports.js';

export interface Finding {
  /** What it is and where, in words. */
  description: string;
  /** An entry for `sensors:`, but for its feeds. */
  options: { driver: string } & Record<string, string | number>;
  /** Each of its quantities, under the name of a channel that it might feed. */
  feeds: Record<string, string>;
  /** It is part of the computer, and says little about the room. */
  internal: boolean;
}

export interface Scan {
  buses: number[];
  findings: Finding[];
  /** What stood in the way, with its cure. */
  hints: string[];
}

const chips = drivers.flatMap((driver) => ('addresses' in driver ? [driver] : []));
type ChipDriver = (typeof chips)[number];

/** No other address is touched: an unknown chip could take anything as a command. */
const ADDRESSES = [...new Set(chips.flatMap((chip) => chip.addresses))].sort((a, b) => a - b);

const HEADER_BUS = 1;

async function identify(device: I2cDevice, address: number): Promise<ChipDriver | undefined> {
  for (const chip of chips.filter(({ addresses }) => addresses.includes(address))) {
    if (!chip.identify || (await chip.identify(device).catch(() => false))) return chip;
  }
  return undefined;
}

async function answering(ports: Ports, bus: number, hints: string[]): Promise<number[]> {
  const found: number[] = [];
  for (const address of ADDRESSES) {
    try {
      await ports.i2c.transact(bus, address, (device) => device.probe());
      found.push(address);
    } catch (error) {
      const code = codeOf((error as Error).cause);
      if (!SILENT.includes(code)) hints.push(messageOf(error));
      if (!SILENT.includes(code) && code !== 'EBUSY') break;
    }
  }
  if (found.length < ADDRESSES.length) return found;
  hints.push(
    `bus ${bus} answers at every address, so it is left out: it is a display's bus, or SDA is shorted`,
  );
  return [];
}

async function scanBus(ports: Ports, bus: number, { findings, hints }: Scan): Promise<void> {
  for (const address of await answering(ports, bus, hints)) {
    const place = `at ${hex(address)} on bus ${bus}`;
    const chip = await ports.i2c.transact(bus, address, (device) => identify(device, address));
    if (!chip) {
      hints.push(`something answers ${place}, but as no chip that ODIN has a driver for`);
      continue;
    }
    const options = { driver: chip.name, ...(bus !== HEADER_BUS && { bus }), address: hex(address) };
    findings.push({
      description: `${chip.name} ${place}${chip.identify ? '' : ', going by its address alone'}`,
      options,
      feeds: Object.fromEntries(
        Object.keys(chip.quantities()).map((quantity) => [quantity.toLowerCase(), quantity]),
      ),
      internal: false,
    });
  }
}

async function* kernelFindings(files: FilePort, root: string): AsyncGenerator<Finding> {
  for (const device of await files.list(root)) {
    const folder = await files.resolve(`${root}/${device}`);
    const label = (await files.read(`${folder}/name`).catch(() => device)).trim();
    // The number changes from boot to boot. A virtual device has no parent to be told apart by.
    const lasting = folder.includes('/virtual/hwmon/')
      ? folder
      : folder.replace(/(hwmon|iio:device)\d+$/, '$1*');
    for (const name of await files.list(folder)) {
      const kind = kernelFile(`${folder}/${name}`);
      if (!kind) continue;
      yield {
        description: `${kind.quantity} in ${kind.unit} from the kernel's ${label}`,
        options: { driver: 'file', path: `${lasting}/${name}` },
        feeds: { [kind.quantity]: 'value' },
        internal: root.endsWith('hwmon') && !/\/i2c-\d+\//.test(folder),
      };
    }
  }
}

/** Looks for sensors on every I2C bus or on the one given, on 1-Wire, and among the kernel's devices. */
export async function scan(ports: Ports, onlyBus?: number): Promise<Scan> {
  const present = (await ports.files.list('/dev'))
    .flatMap((name) => /^i2c-(\d+)$/.exec(name)?.[1] ?? [])
    .map(Number);
  const buses = onlyBus === undefined ? present.sort((a, b) => a - b) : [onlyBus];
  const result: Scan = { buses, findings: [], hints: [] };
  if (onlyBus === undefined && !buses.includes(HEADER_BUS)) {
    result.hints.push(`/dev/i2c-${HEADER_BUS}, the bus on the header, does not exist: ${ENABLE_I2C}`);
  }
  for (const bus of buses) await scanBus(ports, bus, result);
  for (const id of await probeIds(ports.files)) {
    const feeds = { temperature: 'temperature' };
    result.findings.push({
      description: 'ds18b20 on 1-Wire',
      options: { driver: 'ds18b20', id },
      feeds,
      internal: false,
    });
  }
  for (const root of ['/sys/bus/iio/devices', '/sys/class/hwmon']) {
    for await (const finding of kernelFindings(ports.files, root)) result.findings.push(finding);
  }
  return { ...result, hints: [...new Set(result.hints)] };
}
