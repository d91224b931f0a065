// What the hub signs next. A change waits while a member is too old for it, or has yet to accept it.
// Removals never wait, nor do new keys that a member has signed.
import { whatIsLeftOf } from '../../protocol/roster/groups.js';
import { hasDealer, memberOf } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { codeOf, coverOf, headcountOf, headcountsOf, topologiesOf } from '../../protocol/roster/terms.js';
import { type Candidate, candidateOf, type Frame, frameOf, rosterOf } from '../lib/enrolment/draft.js';
import type { Network } from '../lib/settings/network-file.js';
import type { DealtKeys } from './dealer.js';
import type { Pending, People } from './hub.js';

export interface Situation {
  live: Roster;
  network: Network;
  people: People;
  dealtKeys: DealtKeys;
  /** Members that are there, and could not read the format that the settings need. */
  tooOld: string[];
  /** The members that ask, each with the code of the staged terms that it has accepted. */
  askers: Pending['askers'];
  /** The code of staged terms that the operator has ordered into force. */
  enacted: string | undefined;
}

export type Plan = { next: Roster } & Pick<Pending, 'staged' | 'waitingFor' | 'heldFor'>;

function candidatesOf({ people, dealtKeys }: Situation, { settings }: Frame): Candidate[] {
  return [...people.members].map(([name, { card, dealtSeed, rotations }]) => ({
    ...candidateOf(
      settings,
      name,
      card,
      hasDealer(settings) ? dealtKeys.of(settings.suite, name, dealtSeed) : undefined,
    ),
    ...(rotations !== people.invitations.get(name)?.rotations && { renew: true }),
  }));
}

/** The live settings, with the topology that the members would take for unchanged. */
function frameIn({ live, network }: Situation): Frame {
  const { groups: _groups, version: _version, members: _members, headcount: _headcount, ...settings } = live;
  const topologies = topologiesOf(live);
  return { settings, topology: topologies.find((each) => each === network.topology) ?? topologies[0] ?? {} };
}

function wantedUnder(situation: Situation, frame: Frame): Roster {
  return rosterOf(frame, candidatesOf(situation, frame), situation.live.version, situation.live);
}

/** The live roster, changed only in ways that need no consent. */
function interim(situation: Situation): Roster {
  const { live, people } = situation;
  const frame = frameIn(situation);
  const candidates = candidatesOf(situation, frame).flatMap((candidate): Candidate | [] => {
    const listed = memberOf(live, candidate.name);
    if (!listed) return [];
    if (listed.signKey) return listed.signKey === candidate.signKey ? candidate : [];
    const { name, boxKey, suiteKey } = listed;
    if (boxKey === candidate.boxKey)
      return { name, boxKey, suiteKey, ...(candidate.renew && { renew: true }) };
    // Keys that a new invitation has replaced may be stolen, and go at once.
    return people.members.get(name)?.earlier?.boxKey === boxKey ? { name, boxKey, suiteKey } : [];
  });
  const roster = rosterOf(frame, candidates, live.version);
  const names = roster.members.map(({ name }) => name);
  const hasShrunk = headcountsOf(roster).join() !== headcountsOf(live).join();
  return {
    ...roster,
    ...(hasShrunk && { headcount: headcountOf(live) }),
    ...(live.groups && { groups: live.groups.map((groups) => whatIsLeftOf(groups, names)) }),
  };
}

export function planFor(situation: Situation): Plan {
  const { live, network, people, tooOld, askers, enacted } = situation;
  let wanted = wantedUnder(situation, frameOf(network));
  const heldFor = wanted.format > live.format ? tooOld : [];
  if (heldFor.length > 0) {
    const frame = frameIn(situation);
    const hasNewcomer = [...people.members.keys()].some((name) => !memberOf(live, name));
    wanted = wantedUnder(situation, hasNewcomer ? { ...frame, topology: network.topology } : frame);
  }
  const asking = wanted.members.map(({ name }) => name).filter((name) => Object.hasOwn(askers, name));
  const code = asking.length > 0 && coverOf(live, wanted) !== 'whole' ? codeOf(wanted) : undefined;
  const waitingFor =
    code === undefined || code === enacted ? [] : asking.filter((name) => askers[name] !== code);
  if (waitingFor.length === 0) return { next: wanted, waitingFor, heldFor };
  const next = interim(situation);
  // A removal that only leaves a group smaller is all in force at once. The group's members guard themselves.
  if (codeOf(next) === code) return { next: wanted, waitingFor: [], heldFor };
  return { next, staged: wanted, waitingFor, heldFor };
}
