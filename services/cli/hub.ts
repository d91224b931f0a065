import { loadNetwork, type Network, networkFileOf } from '../lib/settings/network-file.js';
import { Hub } from '../setup/hub.js';
import { environmentWith, type SettingFlags } from './flags.js';

export function openHub(flags: SettingFlags): [Network, Hub] {
  const env = environmentWith(flags);
  const network = loadNetwork(networkFileOf(flags.config, env), env);
  return [network, new Hub(network.data, network.name)];
}
