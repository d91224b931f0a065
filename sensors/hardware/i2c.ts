import { Refusal } from '../../input/refusal.js';
import { within } from '../time.js';
import { codeOf } from './errno.js';

export interface I2cDevice {
  /** Addresses the chip and sends no data. Throws if nothing answers. */
  probe(): Promise<void>;
  write(bytes: number[]): Promise<void>;
  read(length: number): Promise<Buffer>;
  /** At most 32 bytes. */
  readRegister(register: number, length: number): Promise<Buffer>;
  writeRegister(register: number, bytes: number[]): Promise<void>;
}

export type OpenDevice = (bus: number, address: number) => Promise<I2cDevice & { close(): Promise<void> }>;

export interface I2cPort {
  /** Runs `work` with the bus to itself. A system error becomes a Refusal, with that error as its cause. */
  transact<T>(bus: number, address: number, work: (device: I2cDevice) => Promise<T>): Promise<T>;
}

/** The bus on GPIO2 and GPIO3. */
export const HEADER_BUS = 1;

/** Lists each bus that the kernel runs, also in a container that lacks its device. */
export const I2C_ROOT = '/sys/bus/i2c/devices';

export const ENABLE_I2C =
  'enable I2C with `sudo raspi-config nonint do_i2c 0` and reboot; in a container, list it under `devices:`';

/** Each kind of bus controller has its own error for an address at which nothing answers. */
export const SILENT = ['EREMOTEIO', 'ENXIO', 'ENODEV', 'EIO'];

/** How long a transaction waits for its turn. Those that give up never run, so no backlog builds. */
const PATIENCE = 4000;

export function hex(byte: number): string {
  return `0x${byte.toString(16).padStart(2, '0')}`;
}

/** Such an address is probed with a read, as i2cdetect does: an empty write can corrupt some EEPROMs. */
export function mayBeEeprom(address: number): boolean {
  return address >> 4 === 5;
}

function explain(code: string, bus: number, address: number): string | undefined {
  const file = `/dev/i2c-${bus}`;
  if (SILENT.includes(code)) {
    return `nothing answers at ${hex(address)} on ${file}: check the wiring, and the address with \`odin sensors scan\``;
  }
  switch (code) {
    case 'ENOENT':
      return `${file} does not exist: ${ENABLE_I2C}`;
    case 'EACCES':
    case 'EPERM':
      return (
        `no permission to use ${file}: run \`sudo usermod -aG i2c $USER\` and log in again; ` +
        "in a container, add the device's group id under `group_add:`"
      );
    case 'EBUSY':
      return (
        `a kernel driver holds ${hex(address)} on ${file}: read it with the file driver, or remove its dtoverlay ` +
        `(${I2C_ROOT}/${bus}-${address.toString(16).padStart(4, '0')}/name says which)`
      );
    case 'ETIMEDOUT':
      return stuck(bus);
    default:
      return undefined;
  }
}

function stuck(bus: number): string {
  return `/dev/i2c-${bus} is stuck: check SDA and SCL for a short, and cut the power to its chips for a moment`;
}

/**
 * i2c-bus keeps a descriptor whose address the kernel refused, and would send all that follows to address 0, the
 * general call. So nothing follows that refusal, and it is the outcome even if `work` catches it.
 */
async function whileAddressed<T>(device: I2cDevice, work: (device: I2cDevice) => Promise<T>): Promise<T> {
  let refusal: unknown;
  function stopIfRefused(): void {
    if (refusal) throw refusal;
  }
  async function guarded<Answer>(transfer: () => Promise<Answer>): Promise<Answer> {
    stopIfRefused();
    return transfer().catch((error: unknown) => {
      if (codeOf(error) === 'EBUSY') refusal = error;
      throw error;
    });
  }
  return work({
    probe: () => guarded(() => device.probe()),
    write: (bytes) => guarded(() => device.write(bytes)),
    read: (length) => guarded(() => device.read(length)),
    readRegister: (register, length) => guarded(() => device.readRegister(register, length)),
    writeRegister: (register, bytes) => guarded(() => device.writeRegister(register, bytes)),
  }).finally(stopIfRefused);
}

export function i2cPort(open: OpenDevice): I2cPort {
  const holders = new Map<number, Set<() => void>>();

  /** Resolves, with the function that ends the turn, once all earlier callers on the bus have ended theirs. */
  async function turn(bus: number): Promise<() => void> {
    const queue = holders.get(bus) ?? new Set();
    holders.set(bus, queue);
    let begin = (): void => {};
    const begun = new Promise<void>((resolve) => {
      begin = resolve;
    });
    const wakeFirst = (): void => queue.values().next().value?.();
    const end = (): void => {
      queue.delete(begin);
      wakeFirst();
    };
    queue.add(begin);
    wakeFirst();
    await within(PATIENCE, stuck(bus), begun).catch((error: unknown) => {
      end();
      throw error;
    });
    return end;
  }

  return {
    async transact(bus, address, work) {
      const end = await turn(bus);
      try {
        const device = await open(bus, address);
        return await whileAddressed(device, work).finally(() => device.close());
      } catch (error) {
        const problem = explain(codeOf(error), bus, address);
        throw problem ? new Refusal(problem, { cause: error }) : error;
      } finally {
        end();
      }
    },
  };
}
