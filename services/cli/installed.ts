// The units in deploy/systemd keep their settings and data where a command would not look by itself.
import { existsSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { readDocument } from '../../config/document.js';
import { childOf } from '../../config/schema-walk.js';
import type { SettingFlags } from './flags.js';

export interface Service {
  config: string;
  data: string;
}

export const HUB: Service = { config: '/etc/odin/network.yaml', data: '/var/lib/odin-hub' };
export const MEMBER: Service = { config: '/etc/odin/node.yaml', data: '/var/lib/odin' };

const USUAL_DATA = 'odin-data';

export const note = (text: string): void => void process.stderr.write(`${text}\n`);

/** A sentence for a command that has looked in another folder. Empty on a machine with no such service. */
export function pointerTo(service: Service, looked: string): string {
  if (looked === service.data || !existsSync(service.data)) return '';
  return ` This machine's service has its own data: for that, use sudo and add -c ${service.config} --data ${service.data}`;
}

/** For a service that is started by hand, on a machine where a unit runs the real one. */
export function noteIfAstray(service: Service, data: string): void {
  const pointer = existsSync(data) ? '' : pointerTo(service, data);
  if (pointer) note(`There is no data in ${data}.${pointer}`);
}

/** Whether the flags, or this folder, lead to no settings and no data but that service's. */
function leadOnlyTo(service: Service, { config, data }: SettingFlags, usualFiles: string[]): boolean {
  if (!existsSync(service.config) || !existsSync(service.data)) return false;
  if (data) return !config && resolve(data) === service.data && !usualFiles.some((file) => existsSync(file));
  const file = config ?? usualFiles.find((usual) => existsSync(usual));
  if (!file) return !existsSync(USUAL_DATA);
  if (resolve(file) !== service.config) return false;
  const setting = childOf(readDocument(file).content, 'data') ?? USUAL_DATA;
  return !existsSync(resolve(file, '..', String(setting)));
}

/** For a command that works on a running hub or member: where it finds no data, it turns to a service's. */
export function located<Flags extends SettingFlags>(flags: Flags, ...services: Service[]): Flags {
  const { ODIN_CONFIG, ODIN_DATA, ODIN_DATA_FILE } = process.env;
  const given = { config: flags.config ?? (ODIN_CONFIG || undefined), data: flags.data ?? ODIN_DATA };
  const usualFiles = services.map(({ config }) => basename(config));
  const service = ODIN_DATA_FILE ? undefined : services.find((each) => leadOnlyTo(each, given, usualFiles));
  if (!service) return flags;
  const looked = given.config ? resolve(given.config, '..') : process.cwd();
  if (!given.data) note(`${looked} has no data, so this is about the service's, in ${service.data}.`);
  return { ...flags, ...service };
}
