import { loadConfig } from '../../config/load.js';
import { namesIn, networkSchema, settingsOf } from '../../config/network.js';
import { Refusal } from '../../input/refusal.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { committeeFault } from '../../protocol/roster/roster.js';
import { graphFault, graphOf } from '../../protocol/roster/topology.js';
import { readCosts } from './benchmark.js';
import type { Deployment } from './trial.js';

export interface Plan {
  network: string;
  bench: string;
  nodes: number | undefined;
  latency: number;
  seed: number;
}

function membersOf(file: string, listed: string[] | undefined, nodes: number | undefined): string[] {
  if (listed && nodes !== undefined && nodes !== listed.length) {
    throw new Refusal(`${file} names ${listed.length} members; leave out --nodes`);
  }
  if (listed) return listed;
  if (nodes === undefined) throw new Refusal(`${file} names no members; say how many with --nodes`);
  if (nodes > LIMITS.members)
    throw new Refusal(`a network has at most ${LIMITS.members} members; lower --nodes`);
  return Array.from({ length: nodes }, (_, index) => `node-${index + 1}`);
}

export function readDeployment({ network, bench, nodes, latency, seed }: Plan): Deployment {
  const { value: config, where } = loadConfig(network, networkSchema, process.env);
  const settings = { ...settingsOf(config), version: 1 };
  const [{ topology }, { minContributors }] = [config, settings];
  const listed = config.members ? Object.keys(config.members) : namesIn(topology);
  const names = membersOf(network, listed, nodes).toSorted();
  if (names.length < minContributors) {
    throw new Refusal(`${names.length} members are too few: a decision takes ${minContributors} readings`);
  }
  const [key, fault] = settings.committee
    ? ['collusion', committeeFault(settings, names.length)]
    : ['topology', graphFault(graphOf(names, topology))];
  if (fault) throw new Refusal(`${where([key])}: ${key}: ${fault}`);
  for (const { name, minContributors: least } of settings.rules) {
    if (typeof least === 'number' && names.length < least)
      throw new Refusal(`${names.length} members are too few: the rule "${name}" takes ${least} readings`);
  }
  const costs = readCosts(bench, settings.committee ? 'committee' : settings.suite);
  return { settings, names, topology, costs, latency, seed };
}
