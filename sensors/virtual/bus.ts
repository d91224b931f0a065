import { EREMOTEIO } from '../hardware/errno.js';
import { type I2cPort, i2cPort, mayBeEeprom } from '../hardware/i2c.js';

/** A chip as the wire sees it. It calls `nack` where the real one would not acknowledge. */
export interface VirtualChip {
  write(bytes: Buffer): void;
  read(length: number): Iterable<number>;
}

interface VirtualBus {
  port: I2cPort;
  plug(address: number, chip: VirtualChip): void;
  unplug(address: number): void;
  /** Binds a kernel driver to the address. */
  hold(address: number): void;
}

/** Fails as i2c-bus does on a Pi. */
export function nack(): never {
  throw Object.assign(new Error('Remote I/O error'), { code: '', errno: EREMOTEIO });
}

/** Work that takes a chip some time. */
export function busyTimer(): { start(ms: number): void; isBusy(): boolean } {
  let until = Number.NEGATIVE_INFINITY;
  return {
    start(ms) {
      until = performance.now() + ms;
    },
    isBusy: () => performance.now() < until,
  };
}

const GENERAL_CALL = 0;

/** The controller of a display's bus never sends an empty write, and reports success for it. */
export function virtualBus({ isDisplay = false } = {}): VirtualBus {
  const chips = new Map<number, VirtualChip>();
  const held = new Set<number>();
  const port = i2cPort(async (_, wanted) => {
    let address: number | undefined;
    // As in i2c-bus, only the first transfer sets the address, and a refusal leaves it at 0.
    function chip(): VirtualChip {
      if (address === undefined && held.has(wanted)) {
        address = GENERAL_CALL;
        throw Object.assign(new Error('Device or resource busy'), { code: 'EBUSY' });
      }
      address ??= wanted;
      return chips.get(address) ?? nack();
    }
    const write = async (bytes: number[]): Promise<void> => chip().write(Buffer.from(bytes));
    const read = async (length: number): Promise<Buffer> => {
      // Past the end of a chip's answer, the pull-up reads as ones.
      const answer = Buffer.alloc(length, 0xff);
      Buffer.from([...chip().read(length)]).copy(answer);
      return answer;
    };
    return {
      write,
      read,
      probe: async () => void ((isDisplay && !mayBeEeprom(wanted)) || chip()),
      readRegister: (register, length) => write([register]).then(() => read(length)),
      writeRegister: (register, bytes) => write([register, ...bytes]),
      close: async () => {},
    };
  });
  return {
    port,
    plug: (address, chip) => void chips.set(address, chip),
    unplug: (address) => void chips.delete(address),
    hold: (address) => void held.add(address),
  };
}
