// Maxim DS18B20 through the kernel's 1-Wire driver, whose file starts with the chip's nine scratchpad bytes.
import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';
import { checkCrc, crc8Maxim } from '../crc.js';
import { defineDriver } from '../driver.js';
import type { FilePort } from '../hardware/files.js';

const DEVICES = '/sys/bus/w1/devices';
const ID = /^28-[0-9a-f]{12}$/;

const POWER_ON = 85;
/** Byte 6 once a genuine chip has measured 85 °C. It is 0x0c at power-on, and some copies never change it. */
const CONVERTED = 0x10;
/** How near the reading before must be to vouch for 85 °C. */
const NEAR = 2;

export async function probeIds(files: FilePort): Promise<string[]> {
  return (await files.list(DEVICES)).filter((name) => ID.test(name));
}

/** Thermometers that look the same, by the family code that starts their id. */
const RELATIVES: Record<string, string> = { '10': 'DS18S20', '22': 'DS1822', '3b': 'DS1825 or MAX31850' };

function relativeProblem(id: string): string | undefined {
  const model = RELATIVES[/^(\w\w)-/.exec(id)?.[1] ?? ''];
  return (
    model &&
    `${id} is a ${model}, which the ds18b20 driver cannot read: use \`driver: file\` on ${DEVICES}/${id}/hwmon/hwmon*/temp1_input`
  );
}

/** Names each thermometer on the bus that is no DS18B20. */
export async function otherProbes(files: FilePort): Promise<string[]> {
  return (await files.list(DEVICES)).flatMap((id) => relativeProblem(id) ?? []);
}

async function findProbe(files: FilePort, id: string | undefined): Promise<string> {
  const ids = await probeIds(files);
  const [found, ...others] = id ? ids.filter((other) => other === id) : ids;
  if (others.length > 0)
    throw new Refusal(`there are several probes: set \`id\` to one of ${ids.join(', ')}`);
  if (found) return found;
  const [relative] = id ? [] : await otherProbes(files);
  if (relative) throw new Refusal(relative);
  throw new Refusal(
    (await files.list(DEVICES)).length === 0
      ? 'there is no 1-Wire bus: enable it with `sudo raspi-config nonint do_onewire 0` and reboot'
      : 'the probe is not on the 1-Wire bus: check its wiring and 4.7 kΩ pull-up, and its id with `odin sensors scan`',
  );
}

function celsiusOf(text: string, previous: number): number {
  const [bytes] = /^([0-9a-f]{2} ){9}/.exec(text) ?? [];
  if (!bytes) throw new Refusal('the probe does not answer: check its wiring');
  const scratchpad = Buffer.from(bytes.replaceAll(' ', ''), 'hex');
  checkCrc(scratchpad, crc8Maxim);
  if (scratchpad.every((byte) => byte === 0)) {
    throw new Refusal('the data line is held low: check for a short, and the 4.7 kΩ pull-up');
  }
  const count = scratchpad.readInt16LE();
  // Byte 4 holds the resolution. Each bit under 12 leaves one more low bit undefined.
  const undefinedBits = 3 - ((scratchpad.readUInt8(4) >> 5) & 3);
  const celsius = ((count >> undefinedBits) << undefinedBits) / 16;
  if (count / 16 === POWER_ON && scratchpad[6] !== CONVERTED && Math.abs(previous - POWER_ON) > NEAR) {
    throw new Refusal('the probe gave its power-on value: check its supply wire');
  }
  if (celsius > 125 || celsius < -55)
    throw new Refusal('the conversion failed for lack of power: check its supply wire');
  return celsius;
}

const idSchema = z.string().regex(ID, {
  error: ({ input }) =>
    relativeProblem(String(input)) ?? 'an id looks like 28-0123456789ab: `odin sensors scan` lists them',
});

export const ds18b20 = defineDriver(
  'ds18b20',
  { id: idSchema.optional() },
  ({ id }, { ports: { files } }) => {
    let path = '';
    let previous = 0;
    return {
      name: id ? `ds18b20 ${id}` : 'ds18b20',
      quantities: { temperature: '°C' },
      interval: 2000,
      async start() {
        previous = 0;
        path = `${DEVICES}/${await findProbe(files, id)}/w1_slave`;
      },
      async read() {
        previous = celsiusOf(await files.read(path).catch(() => ''), previous);
        return { temperature: previous };
      },
    };
  },
);
