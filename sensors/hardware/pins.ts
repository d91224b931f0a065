import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';
import type { FilePort } from './files.js';
import { HEADER_BUS, I2C_ROOT } from './i2c.js';

export const GPIO_ROOT = '/sys/class/gpio';

const PIN_RULE = 'a pin is a BCM number from 0 to 27 (GPIO17 is 17), not a position on the header';

export const pinSchema = z.int(PIN_RULE).min(0, PIN_RULE).max(27, PIN_RULE);

/** The chips behind the header: Pi 1 to 3 and Zero, Pi 4, Pi 5. */
const HEADER_CHIPS = ['pinctrl-bcm2835', 'pinctrl-bcm2711', 'pinctrl-rp1'];

const I2C_WIRES: Record<number, string> = { 2: 'SDA', 3: 'SCL' };

/** The kernel would hand these pins over without a word, and every chip on the bus would go silent. */
export async function refuseBusWire(files: FilePort, pin: number): Promise<void> {
  const wire = I2C_WIRES[pin];
  const bus = `i2c-${HEADER_BUS}`;
  if (!wire || ![...(await files.list('/dev')), ...(await files.list(I2C_ROOT))].includes(bus)) return;
  throw new Refusal(
    `pin ${pin} is the ${wire} wire of the I2C bus /dev/${bus}: choose another pin, or turn the bus off with ` +
      '`sudo raspi-config nonint do_i2c 1` and reboot',
  );
}

/** The kernel's number for a BCM pin. The chip's base differs between models and kernel versions. */
export async function sysfsNumber(files: FilePort, pin: number): Promise<number> {
  for (const name of (await files.list(GPIO_ROOT)).filter((name) => name.startsWith('gpiochip'))) {
    const label = await files.read(`${GPIO_ROOT}/${name}/label`);
    if (HEADER_CHIPS.includes(label.trim()))
      return Number(await files.read(`${GPIO_ROOT}/${name}/base`)) + pin;
  }
  throw new Refusal(
    `${GPIO_ROOT} shows no Raspberry Pi header: GPIO needs a Pi whose kernel has CONFIG_GPIO_SYSFS`,
  );
}
