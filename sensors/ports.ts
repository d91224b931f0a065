import { type FilePort, filePort } from './hardware/files.js';
import { type GpioPort, gpioPort } from './hardware/gpio.js';
import { type I2cPort, i2cPort } from './hardware/i2c.js';
import { openI2cDevice } from './hardware/i2c-addon.js';

/** The way into one of the household's brokers. */
export interface Login {
  url: string;
  username?: string;
  password?: string;
  /** PEM text. */
  ca?: string;
  fingerprint?: string;
  /** It is the broker that node.yaml names under `home`. */
  isHome?: boolean;
}

/** Follows topics, across reconnections. Returns the function that unsubscribes. */
export type Subscribe = (
  source: Login & { topics: string[] },
  onMessage: (payload: Buffer, retained: boolean, topic: string) => void,
  onLinkLost: () => void,
) => () => Promise<void>;

/** All that sensors and outputs touch outside the process. */
export interface Ports {
  i2c: I2cPort;
  gpio: GpioPort;
  files: FilePort;
  subscribe: Subscribe;
}

export function hardwarePorts(subscribe: Subscribe): Ports {
  const files = filePort();
  return { i2c: i2cPort(openI2cDevice), gpio: gpioPort(files), files, subscribe };
}
