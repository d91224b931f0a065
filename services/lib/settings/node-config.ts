import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import type { Environment } from '../../../config/environment.js';
import { type Loaded, loadConfig } from '../../../config/load.js';
import { nodeKeys } from '../../../config/node.js';
import { pathAt } from '../../../config/shared.js';
import { combineSchema } from '../../../sensors/combine.js';
import { sensorSchema } from '../../../sensors/drivers.js';
import { outputSchema } from '../../../sensors/outputs/outputs.js';
import type { Login } from '../../../sensors/ports.js';
import { brokerSectionOf, homeSectionOf, refusalAt, withSensorTrust } from './broker-section.js';

const USUAL_FILE = 'node.yaml';

export const nodeSchema = z.strictObject({
  sensors: z.array(sensorSchema).default([]),
  combine: combineSchema,
  outputs: z.array(outputSchema).default([]),
  ...nodeKeys,
});

export interface NodeConfig extends z.output<typeof nodeSchema> {
  /** Where the sensors' relative paths start. */
  baseDir: string;
  home?: Login | undefined;
}

/** With no file given, ODIN_CONFIG or else ./node.yaml if it is there. Paths come back resolved, and `ca` as text. */
export function loadNodeConfig(
  given: string | undefined,
  env: Environment = process.env,
): Loaded<NodeConfig> {
  const file = given ?? (env.ODIN_CONFIG || (existsSync(USUAL_FILE) ? USUAL_FILE : undefined));
  const loaded = loadConfig(file, nodeSchema, env);
  const { value, where } = loaded;
  const sensors = value.sensors.map((sensor, index) => {
    if (sensor.driver !== 'mqtt') return sensor;
    if (sensor.url || value.home) return withSensorTrust(loaded, file, ['sensors', index], sensor);
    const problem = 'this is missing: give it, or name your broker under "home"';
    throw refusalAt(loaded, ['sensors', index, 'url'], problem);
  });
  return {
    where,
    warnings: loaded.warnings,
    value: {
      ...value,
      sensors,
      baseDir: resolve(file === undefined ? '.' : dirname(file)),
      data: pathAt(loaded, file, ['data'], value.data),
      roster: value.roster && pathAt(loaded, file, ['roster'], value.roster),
      broker: brokerSectionOf(loaded, file),
      home: homeSectionOf(loaded, file),
    },
  };
}
