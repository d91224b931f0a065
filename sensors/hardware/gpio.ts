import { Refusal } from '../../input/refusal.js';
import { loadAddon } from './addon.js';
import { codeOf } from './errno.js';
import type { FilePort } from './files.js';
import { GPIO_ROOT, refuseBusWire, sysfsNumber } from './pins.js';

/** The voltage on the wire. The kernel's own inversion is never used. */
export type Level = 0 | 1;

export interface InputPin {
  level(): Level;
  close(): void;
}

export interface OutputPin {
  write(level: Level): void;
  /** The pin goes on driving its last level. */
  close(): void;
}

/** Pins by BCM number. */
export interface GpioPort {
  /** Throws if the pin could not be used. Does not touch it. */
  check(pin: number): Promise<void>;
  /** Edges that come faster than the process can look arrive as one call, with the level after them. */
  input(pin: number, onEdge: (level: Level) => void): Promise<InputPin>;
  /** The pin becomes an output and takes `level` in one step. */
  output(pin: number, level: Level): Promise<OutputPin>;
}

type Direction = 'in' | 'high' | 'low';

interface Line {
  readSync(): Level;
  writeSync(level: Level): void;
  direction(): string;
  watch(listener: (error: unknown, level: Level) => void): void;
  unwatchAll(): void;
  unexport(): void;
}

interface Onoff {
  Gpio: new (
    line: number,
    direction: Direction,
    edge: 'both' | 'none',
    options: { activeLow: false },
  ) => Line;
}

function explained(error: unknown, pin: number): unknown {
  const denied = `no permission to use ${GPIO_ROOT}: run \`sudo usermod -aG gpio $USER\` and log in again`;
  const taken = `pin ${pin} is held by a kernel driver or another program: free it, or choose another pin`;
  const problems: Record<string, string> = {
    EACCES: denied,
    EPERM: denied,
    EROFS: `${GPIO_ROOT} is read-only: in a container, mount it and /sys/devices/platform writable`,
    EBUSY: taken,
    EINVAL: taken,
    ENODEV: `pin ${pin} was released by another program: keep other programs off it`,
  };
  const problem = problems[codeOf(error)];
  return problem ? new Refusal(problem, { cause: error }) : error;
}

/**
 * A working pin is never unexported: an output would float, and a relay with it, and `odin check` would pull
 * an input from under a running agent.
 */
export function gpioPort(files: FilePort, onoff: () => Onoff = () => loadAddon('onoff')): GpioPort {
  const claimed = new Set<number>();

  async function locate(pin: number): Promise<number> {
    const number = await sysfsNumber(files, pin);
    await refuseBusWire(files, pin);
    await files.checkWritable(`${GPIO_ROOT}/export`).catch((error: unknown) => {
      throw explained(error, pin);
    });
    return number;
  }

  function claim(pin: number, number: number, direction: Direction): InputPin & OutputPin & { line: Line } {
    if (claimed.has(pin))
      throw new Refusal(`pin ${pin} is in the configuration twice: give each use its own pin`);
    let broken = false;
    const guarded = <T>(work: () => T): T => {
      try {
        return work();
      } catch (error) {
        broken = true;
        throw explained(error, pin);
      }
    };
    const isInput = direction === 'in';
    const open = (): Line =>
      guarded(() => new (onoff().Gpio)(number, direction, isInput ? 'both' : 'none', { activeLow: false }));
    let line = open();
    // onoff hides a failure to set up an exported pin, such as a former input that still holds its interrupt.
    if ((line.direction() === 'in') !== isInput) {
      line.unexport();
      line = open();
    }
    claimed.add(pin);

    // onoff reads the pin in its interrupt handler, where a throw would end the process.
    const read = line.readSync.bind(line);
    line.readSync = () => {
      try {
        return read();
      } catch {
        line.unwatchAll();
        return 0;
      }
    };
    return {
      line,
      level: () => guarded(read),
      write: (level) => guarded(() => line.writeSync(level)),
      close() {
        claimed.delete(pin);
        if (broken) line.unexport();
        else line.unwatchAll();
      },
    };
  }

  return {
    async check(pin) {
      await locate(pin);
      onoff();
    },
    async input(pin, onEdge) {
      const number = await locate(pin);
      const direction = await files.read(`${GPIO_ROOT}/gpio${number}/direction`).catch(() => '');
      if (direction.trim() === 'out' && !claimed.has(pin)) {
        throw new Refusal(
          `pin ${pin} is set as an output and may hold a relay: if it does not, run \`echo ${number} > ${GPIO_ROOT}/unexport\``,
        );
      }
      const { line, level, close } = claim(pin, number, 'in');
      line.watch((_, seen) => onEdge(seen));
      return { level, close };
    },
    async output(pin, level) {
      const { write, close } = claim(pin, await locate(pin), level ? 'high' : 'low');
      return { write, close };
    },
  };
}
