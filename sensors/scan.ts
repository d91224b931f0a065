import { messageOf } from '../input/refusal.js';
import { otherProbes, probeIds } from './drivers/ds18b20.js';
import { drivers } from './drivers.js';
import { codeOf } from './hardware/errno.js';
import type { FilePort } from './hardware/files.js';
import { ENABLE_I2C, HEADER_BUS, hex, I2C_ROOT, type I2cDevice, SILENT } from './hardware/i2c.js';
import { kernelFile, scalingFiles } from './kernel-files.js';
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

/** The names of the HDMI ports' controllers. Their bus numbers change with the model and the kernel. */
const DISPLAY_BUSES = [
  /^bcm2835 \(i2c@7e805000\)/, // Pi 1 to 3 and Zero
  /^fef0(45|95)00\.i2c/, // Pi 4
  /^107d5082[08]0\.i2c/, // Pi 5
  /^Broadcom STB/, // Pi 4, on older kernels
];

async function identify(device: I2cDevice, address: number): Promise<ChipDriver | undefined> {
  for (const chip of chips.filter(({ addresses }) => addresses.includes(address))) {
    if (await chip.identify(device).catch(() => false)) return chip;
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
  hints.push(`bus ${bus} answers at every address, so it is left out: check SDA for a short`);
  return [];
}

async function scanBus(ports: Ports, bus: number, { findings, hints }: Scan): Promise<void> {
  const addresses = await answering(ports, bus, hints);
  // Some controllers report success for any empty write, which they never send.
  const isProbeBlind = addresses.length > ADDRESSES.length / 2;
  for (const address of addresses) {
    const place = `at ${hex(address)} on bus ${bus}`;
    const chip = await ports.i2c
      .transact(bus, address, (device) => identify(device, address))
      .catch((error: unknown) => void hints.push(messageOf(error)));
    if (!chip) {
      if (!isProbeBlind) hints.push(`something answers ${place}, but as no chip that ODIN has a driver for`);
      continue;
    }
    const options = { driver: chip.name, ...(bus !== HEADER_BUS && { bus }), address: hex(address) };
    findings.push({
      description: `${chip.name} ${place}${chip.doubt ? `, ${chip.doubt}` : ''}`,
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
    const names = await files.list(folder);
    for (const name of names) {
      const kind = kernelFile(`${folder}/${name}`);
      if (!kind) continue;
      if (kind.isRaw && (names.includes(name.replace(/raw$/, 'input')) || !scalingFiles(name, names)))
        continue;
      yield {
        description: `${kind.quantity} in ${kind.unit} from the kernel's ${label}`,
        options: { driver: 'file', path: `${lasting}/${name}` },
        feeds: { [kind.quantity]: 'value' },
        internal: root.endsWith('hwmon') && !/\/i2c-\d+\//.test(folder),
      };
    }
  }
}

/** Every bus but a display's, where a monitor could take a question for a command. */
async function sensorBuses(files: FilePort, hints: string[]): Promise<number[]> {
  const present = (await files.list('/dev'))
    .flatMap((name) => /^i2c-(\d+)$/.exec(name)?.[1] ?? [])
    .map(Number);
  if (!present.includes(HEADER_BUS)) {
    hints.push(`/dev/i2c-${HEADER_BUS}, the bus on the header, does not exist: ${ENABLE_I2C}`);
  }
  const buses: number[] = [];
  for (const bus of present.sort((a, b) => a - b)) {
    const name = await files.read(`${I2C_ROOT}/i2c-${bus}/name`).catch(() => '');
    if (DISPLAY_BUSES.some((pattern) => pattern.test(name))) {
      hints.push(`bus ${bus} is a display's, so it is left out: \`--bus ${bus}\` scans it`);
    } else buses.push(bus);
  }
  return buses;
}

/** Looks for sensors on the I2C buses or on the one given, on 1-Wire, and among the kernel's devices. */
export async function scan(ports: Ports, onlyBus?: number): Promise<Scan> {
  const hints: string[] = [];
  const buses = onlyBus === undefined ? await sensorBuses(ports.files, hints) : [onlyBus];
  const result: Scan = { buses, findings: [], hints };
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
  hints.push(...(await otherProbes(ports.files)));
  for (const root of ['/sys/bus/iio/devices', '/sys/class/hwmon']) {
    for await (const finding of kernelFindings(ports.files, root)) result.findings.push(finding);
  }
  return { ...result, hints: [...new Set(hints)] };
}
