import { z } from 'zod';
import { Refusal } from '../input/refusal.js';
import type { Context } from './driver.js';
import { ads1115 } from './drivers/ads1115.js';
import { aht20 } from './drivers/aht20.js';
import { bh1750 } from './drivers/bh1750.js';
import { bme280, bmp280 } from './drivers/bme280.js';
import { contact } from './drivers/contact.js';
import { ds18b20 } from './drivers/ds18b20.js';
import { file } from './drivers/file.js';
import { ina219 } from './drivers/ina219.js';
import { lm75 } from './drivers/lm75.js';
import { module } from './drivers/module.js';
import { mqtt } from './drivers/mqtt.js';
import { pulse } from './drivers/pulse.js';
import { replay } from './drivers/replay.js';
import { scd4x } from './drivers/scd4x.js';
import { sht3x } from './drivers/sht3x.js';
import { sht4x } from './drivers/sht4x.js';
import { tmp102 } from './drivers/tmp102.js';
import { virtual } from './drivers/virtual.js';
import type { WatchfulSensor } from './sensor.js';

/** Where chips share an address, a scan asks for them in this order: the gentlest question first. */
export const drivers = [
  bme280,
  bmp280,
  ina219,
  ads1115,
  tmp102,
  lm75,
  sht4x,
  sht3x,
  aht20,
  scd4x,
  bh1750,
  contact,
  pulse,
  ds18b20,
  file,
  mqtt,
  replay,
  module,
  virtual,
] as const;

type Schema = (typeof drivers)[number]['schema'];

export const sensorSchema = z.discriminatedUnion(
  'driver',
  drivers.map((driver) => driver.schema) as [Schema, ...Schema[]],
);

export type SensorConfig = z.output<typeof sensorSchema>;

export async function createSensor(config: SensorConfig, context: Context): Promise<WatchfulSensor> {
  const driver = drivers.find(({ name }) => name === config.driver);
  if (!driver)
    throw new Refusal(`there is no such driver: use ${drivers.map(({ name }) => name).join(', ')}`);
  return driver.create(config, context);
}
