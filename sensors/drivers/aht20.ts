// Aosong AHT20, also sold as DHT20. Its answer is a status byte, two 20-bit values and a CRC.
import { Refusal } from '../../input/refusal.js';
import { defineChip, type Signature, sendsData, untilReady } from '../chip.js';
import { checkCrc, crc8 } from '../crc.js';
import { sleep } from '../time.js';

const INITIALISE = [0xbe, 0x08, 0x00];
const MEASURE = [0xac, 0x33, 0x00];
const BUSY = 0x80;
const CALIBRATED = 0x08;
const POWER_UP = 100;

/** Only a measurement tells the two apart, and its command would switch a port expander at this address. */
const signature: Signature = {
  addresses: [0x38],
  identify: sendsData,
  doubt: 'going by its address alone: `odin check` tells if it is an AHT10',
};

const AHT10 =
  'If it always does, this is an AHT10, which sends none: use its kernel driver and `driver: file`';

export const aht20 = defineChip('aht20', signature, {}, () => ({
  quantities: { temperature: '°C', humidity: '%' },
  async start(device) {
    await sleep(POWER_UP);
    if ((await device.read(1)).readUInt8() & CALIBRATED) return;
    await device.write(INITIALISE);
    await sleep(12);
  },
  async read(device) {
    await device.write(MEASURE);
    await untilReady(82, async () => ((await device.read(1)).readUInt8() & BUSY) === 0);
    const answer = await device.read(7);
    checkCrc(answer, crc8, AHT10);
    if (!(answer.readUInt8() & CALIBRATED)) {
      throw new Refusal('the chip has not loaded its calibration: check its power supply');
    }
    return {
      humidity: (100 * (answer.readUIntBE(1, 3) >> 4)) / 2 ** 20,
      temperature: (200 * (answer.readUIntBE(3, 3) & 0xfffff)) / 2 ** 20 - 50,
    };
  },
}));
