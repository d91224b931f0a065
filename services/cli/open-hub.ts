import { existsSync } from 'node:fs';
import { loadNetwork, type Network, networkFileOf } from '../lib/settings/network-file.js';
import { Hub } from '../setup/hub.js';
import { environmentWith, type SettingFlags } from './flags.js';
import { HUB, located, note, pointerTo } from './installed.js';

/** For the operator's commands. They may come before the hub's first start, and then make its folder. */
export function openHub(given: SettingFlags): [Network, Hub] {
  const flags = located(given, HUB);
  const env = environmentWith(flags);
  const network = loadNetwork(networkFileOf(flags.config, env), env);
  const { data, name } = network;
  const isNew = !existsSync(data);
  const hub = new Hub(data, name);
  const pointer = pointerTo(HUB, data);
  if (isNew) note(`There was no data in ${data}, so a new hub starts there.${pointer}`);
  else if (pointer && !env.ODIN_DATA) note(`This is about the hub in ${data}.${pointer}`);
  return [network, hub];
}
