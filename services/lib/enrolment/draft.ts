import { type NetworkConfig, settingsOf } from '../../../config/network.js';
import { Refusal } from '../../../input/refusal.js';
import { at } from '../../../protocol/crypto/bytes.js';
import { withGroups } from '../../../protocol/roster/groups.js';
import { LIMITS } from '../../../protocol/roster/limits.js';
import {
  committeeFault,
  formatOf,
  type Member,
  type Roster,
  type Settings,
} from '../../../protocol/roster/roster.js';
import { graphFault, graphOf, partsOf, type Topology } from '../../../protocol/roster/topology.js';
import type { Network } from '../settings/network-file.js';
import type { Card } from './card.js';

export type Candidate = Omit<Member, 'neighbours'>;

/** All of a roster but its members. */
export interface Frame {
  settings: Settings;
  topology: Topology;
}

export function frameOf(config: NetworkConfig): Frame {
  return { settings: settingsOf(config), topology: config.topology };
}

/**
 * A topology given by hand is whole on paper, but falls into parts while a member is yet to enrol
 * or has been revoked. The largest part then carries on.
 */
export function placed({ settings, topology }: Frame, names: string[]): string[] {
  if (names.length > LIMITS.members) throw new Refusal(`${LIMITS.members} members are the most`);
  const kept = settings.committee ? names : (partsOf(graphOf(names, topology))[0] ?? []);
  const fault = settings.committee
    ? committeeFault(settings, names.length)
    : graphFault(graphOf(kept, topology));
  if (fault) throw new Refusal(fault);
  return kept;
}

/** `dealtKey` stands in for the card's own suite key. */
export function candidateOf(
  { committee, suite }: Settings,
  name: string,
  card: Card,
  dealtKey?: string,
): Candidate {
  const { boxKey, vouch } = card;
  const signature = committee || dealtKey ? 'alone' : suite;
  return {
    name,
    boxKey,
    suiteKey: dealtKey ?? card[suite],
    ...(vouch && { signKey: vouch.signKey, signature: vouch[signature] }),
  };
}

export function rosterOf(frame: Frame, candidates: Candidate[], version: number, earlier?: Roster): Roster {
  const { settings, topology } = frame;
  const names = candidates.map(({ name }) => name);
  const members = graphOf(placed(frame, names.toSorted()), settings.committee ? {} : topology).map(
    ({ name, neighbours }) => ({
      ...at(candidates, names.indexOf(name)),
      ...(settings.committee && { suiteKey: '' }),
      neighbours,
    }),
  );
  const { format: _, ...rest } = settings;
  return withGroups({ format: formatOf(settings), version, ...rest, members }, earlier);
}

export function draftRoster(
  config: NetworkConfig,
  candidates: Candidate[],
  version: number,
  earlier?: Roster,
): Roster {
  return rosterOf(frameOf(config), candidates, version, earlier);
}

/** For a network with no service. Its members compare digests, so it needs no version. */
export function rosterFromCards(network: Network): Roster {
  const frame = frameOf(network);
  const candidates = [...(network.cards ?? [])].map(([name, card]) =>
    candidateOf(frame.settings, name, card),
  );
  return rosterOf(frame, candidates, 0);
}
