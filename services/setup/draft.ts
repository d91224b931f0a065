import { type NetworkConfig, settingsOf } from '../../config/network.js';
import { Refusal } from '../../input/refusal.js';
import { at } from '../../protocol/crypto/bytes.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { committeeFault, formatOf, type Member, type Roster } from '../../protocol/roster/roster.js';
import { graphFault, graphOf, partsOf } from '../../protocol/roster/topology.js';
import type { Network } from '../settings/network-file.js';

type Candidate = Omit<Member, 'neighbours'>;

/**
 * A topology given by hand is whole on paper, but falls into parts while a member is yet to enrol
 * or has been revoked. The largest part then carries on.
 */
export function seat(config: NetworkConfig, names: string[]): string[] {
  if (names.length > LIMITS.members) throw new Refusal(`${LIMITS.members} members are the most`);
  if (config.protocol === 'committee') {
    const fault = committeeFault(settingsOf(config), names.length);
    if (fault) throw new Refusal(fault);
    return names;
  }
  const seated = partsOf(graphOf(names, config.topology))[0] ?? [];
  const fault = graphFault(graphOf(seated, config.topology));
  if (fault) throw new Refusal(fault);
  return seated;
}

export function draftRoster(config: NetworkConfig, candidates: Candidate[], version: number): Roster {
  const names = candidates.map(({ name }) => name);
  const settings = settingsOf(config);
  const seated = seat(config, names.toSorted());
  const candidate = (name: string): Candidate => at(candidates, names.indexOf(name));
  const members = settings.committee
    ? seated.map((name) => ({ ...candidate(name), suiteKey: '', neighbours: [] }))
    : graphOf(seated, config.topology).map(({ name, neighbours }) => ({ ...candidate(name), neighbours }));
  return { format: formatOf(settings), version, ...settings, members };
}

/** For a network with no service. Its members compare digests, so it needs no version. */
export function rosterFromCards(network: Network): Roster {
  const candidates = [...(network.cards ?? [])].map(([name, card]) => ({
    name,
    boxKey: card.boxKey,
    suiteKey: card[network.suite],
  }));
  return draftRoster(network, candidates, 0);
}
