import { EREMOTEIO } from '../hardware/errno.js';
import { type I2cPort, i2cPort } from '../hardware/i2c.js';

/** A chip as the wire sees it. It calls `nack` where the real one would not acknowledge. */
export interface VirtualChip {
  write(bytes: Buffer): void;
  read(length: number): Iterable<number>;
}

interface VirtualBus {
  port: I2cPort;
  plug(address: number, chip: VirtualChip): void;
  unplug(address: number): void;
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

export function virtualBus(): VirtualBus {
  const chips = new Map<number, VirtualChip>();
  const port = i2cPort(async (_, address) => {
    const chip = (): VirtualChip => chips.get(address) ?? nack();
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
      probe: async () => void chip(),
      readRegister: (register, length) => write([register]).then(() => read(length)),
      writeRegister: (register, bytes) => write([register, ...bytes]),
      close: async () => {},
    };
  });
  return {
    port,
    plug: (address, chip) => void chips.set(address, chip),
    unplug: (address) => void chips.delete(address),
  };
}
