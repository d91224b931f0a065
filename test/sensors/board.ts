// A Pi in memory: the real ports, on virtual chips, a table of files and a stand-in for onoff.
import { dirname } from 'node:path';
import { pino } from 'pino';
import { afterEach, beforeEach, onTestFinished, vi } from 'vitest';
import { createSensor, sensorSchema } from '../../sensors/drivers.js';
import { gpioPort } from '../../sensors/hardware/gpio.js';
import { checkInputs, startInputs } from '../../sensors/inputs.js';
import { virtualBus } from '../../sensors/virtual/bus.js';

export const WINTER = {
  temperature: -5,
  humidity: 80,
  pressure: 990,
  co2: 650,
  illuminance: 120,
  voltage: 3,
  current: -0.25,
};

export const systemError = (code) => Object.assign(new Error(code), { code });

export function useFakeClock() {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());
}

export const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

/** Moves the fake clock until the work ends. */
export async function finish(work) {
  let isDone = false;
  const end = () => {
    isDone = true;
  };
  work.then(end, end);
  while (!isDone) await pass(5);
  return work;
}

/** An entry is a file's text, or the error that touching it gives. */
function memoryFiles(disk) {
  async function read(path) {
    const entry = disk[path] ?? systemError('ENOENT');
    if (entry instanceof Error) throw entry;
    return entry;
  }
  async function list(folder) {
    const names = new Set();
    for (let path of Object.keys(disk)) {
      for (; path !== '/'; path = dirname(path))
        if (dirname(path) === folder) names.add(path.split('/').pop());
    }
    return [...names].sort();
  }
  return { read, list, checkWritable: read, resolve: async (path) => disk[path]?.link ?? path };
}

function standInOnoff(line) {
  class Gpio {
    constructor(number, direction) {
      this.line = line(number);
      this.#touch().direction = direction === 'in' ? 'in' : 'out';
      if (direction !== 'in') this.writeSync(direction === 'high' ? 1 : 0);
    }
    #touch() {
      if (this.line.fault) throw systemError(this.line.fault);
      return this.line;
    }
    direction = () => this.line.direction;
    readSync = () => this.#touch().level;
    writeSync(level) {
      if (this.#touch().driven.at(-1) !== level) this.line.driven.push(level);
    }
    watch(listener) {
      this.line.interrupt = () => listener(null, this.readSync());
    }
    unwatchAll() {
      this.line.interrupt = undefined;
    }
    unexport() {
      this.line.direction = undefined;
    }
  }
  return { Gpio };
}

export function board({ label = 'pinctrl-bcm2711', base = 512 } = {}) {
  const disk = {
    '/sys/class/gpio/export': '',
    '/sys/class/gpio/gpiochip100/label': 'raspberrypi-exp-gpio\n',
    '/sys/class/gpio/gpiochip100/base': '100\n',
    [`/sys/class/gpio/gpiochip${base}/label`]: `${label}\n`,
    [`/sys/class/gpio/gpiochip${base}/base`]: `${base}\n`,
  };
  const lines = {};
  const line = (number) => (lines[number] ??= { level: 1, driven: [] });
  const bus = virtualBus();
  const displays = {};
  const files = memoryFiles(disk);
  const subscribers = new Set();
  const ports = {
    i2c: { transact: (number, ...rest) => (displays[number] ?? bus).port.transact(number, ...rest) },
    files,
    gpio: gpioPort(files, () => standInOnoff(line)),
    subscribe(source, onMessage, onLinkLost) {
      const subscriber = { source, onMessage, onLinkLost };
      subscribers.add(subscriber);
      return async () => void subscribers.delete(subscriber);
    },
  };
  const logged = [];
  const log = pino({}, { write: (text) => logged.push(JSON.parse(text).msg) });

  /** The channel is `x` unless `more` names others. */
  const options = (sensors, unit, more) => ({
    sensors: [sensors].flat().map((sensor) => sensorSchema.parse(sensor)),
    channels: { x: { unit } },
    ports,
    log,
    baseDir: '/home',
    sharedBrokers: [],
    ...more,
  });

  return {
    bus,
    disk,
    lines,
    ports,
    log,
    logged,
    subscribers,
    options,
    pin: (pin) => line(base + pin),
    /** An HDMI port's bus, under the name of its controller. */
    addDisplay(number, name) {
      disk[`/dev/i2c-${number}`] = '';
      disk[`/sys/bus/i2c/devices/i2c-${number}/name`] = `${name}\n`;
      displays[number] = virtualBus({ isDisplay: true });
      return displays[number];
    },
    pull(pin, level) {
      line(base + pin).level = level;
      line(base + pin).interrupt?.();
    },
    async start(sensors, unit, more) {
      const inputs = await finish(startInputs(options(sensors, unit, more)));
      onTestFinished(() => void inputs.stop());
      return inputs;
    },
    check: (sensors, unit, more) => finish(checkInputs(options(sensors, unit, more))),
    /** The bare driver, started. */
    async open(config) {
      const [parsed] = options(config).sensors;
      const warn = (message) => log.warn(message);
      const sensor = await createSensor(parsed, { ports, baseDir: '/home', sharedBrokers: [], warn });
      await finish(Promise.resolve(sensor.start?.()));
      return () => finish((async () => sensor.read())());
    },
  };
}
