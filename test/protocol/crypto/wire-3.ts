// Works out the known answers that wire version 3 adds, on the roster and the messages of version 2.
import { planOf } from '../../../protocol/committee/plan.js';
import { agendaOf, contributionOf, quorate, sumsOf, termsOf } from '../../../protocol/committee/shares.js';
import { p256 } from '../../../protocol/crypto/p256.js';
import { Capsules } from '../../../protocol/gossip/capsules.js';
import { Keyring } from '../../../protocol/gossip/keys.js';
import { scheduleOf } from '../../../protocol/gossip/schedule.js';
import { gossipWire } from '../../../protocol/gossip/wire.js';
import { withGroups } from '../../../protocol/roster/groups.js';
import { digestOf } from '../../../protocol/roster/members.js';
import { codeOf } from '../../../protocol/roster/terms.js';
import { graphOf } from '../../../protocol/roster/topology.js';
import { seeded } from '../../../services/simulator/random.js';
import * as version2 from './wire-2.js';

const sourceOf = (name) => seeded(`wire-3 ${name}`).bytes;

const [heat, wet] = version2.roster.channels;

/** Its groups follow from the names alone, as where there is no service. */
export const roster = withGroups({
  ...version2.roster,
  format: 3,
  groupSize: 3,
  headcount: [8, 0],
  channels: [
    { ...heat, average: 900_000 },
    { ...wet, without: ['barn', 'yard'] },
  ],
  members: ['attic', 'barn', 'cellar', 'dairy', 'eaves', 'forge', 'granary'].map(version2.memberOf),
});

export const header = { ...version2.header, digest: digestOf(roster) };

function gossipVectors() {
  const { committee, groupSize, groups, headcount, ...settings } = roster;
  const names = ['attic', 'barn'];
  const members = names.map((name, place) => ({
    ...version2.memberOf(name),
    suiteKey: p256.keyPair(name, sourceOf(name)(32)).suiteKey,
    neighbours: [1 - place],
  }));
  const own = { ...settings, rules: settings.rules.slice(1), members };
  const keyring = new Keyring(
    { roster: own, name: 'attic', seed: sourceOf('attic')(32), rows: new Map() },
    p256,
  );
  const schedule = scheduleOf(graphOf([...'abcde'], 'mesh'), 3);
  return {
    schedule: Array.from({ length: 16 }, (_, step) => schedule.partnerAt(step, 0) ?? '-').join(' '),
    digest: keyring.digest,
    masks: new Capsules(keyring, sourceOf('capsule')).make(header.round),
    changed: gossipWire.encode({ ...header, digest: keyring.digest }, { kind: 'changed' }, own),
  };
}

export function groupVectors() {
  const plan = planOf(roster);
  const earlier = version2.committeeVectors().messages;
  const [nonce, ...nonces] = ['own', 'first', 'second'].map((name) => sourceOf(`${name} nonce`)(16));
  const call = { ...earlier.call, nonces };
  const agenda = agendaOf(roster.network, header.digest, header.round, call);
  const keys = earlier.contribute.receipts.map(({ key: id }) => ({ id, key: sourceOf(id)(32) }));
  const contribution = contributionOf(
    plan,
    { agenda, member: 2, input: [101n, 1n, 1n], keys },
    sourceOf('salt'),
  );

  // Each share is a bit of its own, so a sum shows who is in it.
  function listed(...flags) {
    const entries = flags.flatMap((each, member) => (each === undefined ? [] : { member, flags: each }));
    const sums = sumsOf(
      plan,
      entries,
      entries.map(({ member }) => plan.lanes.map(() => 1n << BigInt(member))),
    );
    return { sums, quorate: quorate(plan, entries), terms: termsOf(plan, call, entries, sums, true) };
  }

  const vectors = {
    groups: roster.groups.map((each) => each.map((group) => group.join(' '))),
    digest: header.digest,
    code: codeOf(roster),
    firstHello: version2.firstHello(roster),
    openers: [5, 6].map((count) => plan.openersOf([...Array(count).keys()]).length),
    lanes: plan.lanes,
    agenda,
    contribution,
    lists: {
      whole: listed(3, 3, 3, 3, 3, 3, 3),
      'without attic': listed(undefined, 3, 3, 3, 3, 3, 3),
      'dairy has read only heat': listed(3, 3, 3, 1, 3, 3, 3),
      'no whole group': listed(3, 3, 3),
    },
    gossip: gossipVectors(),
  };
  const messages = {
    ...earlier,
    call,
    contribute: { ...earlier.contribute, ...contribution, nonce },
    summon: { kind: 'summon' },
    nonce: { kind: 'nonce', nonce },
  };
  return { vectors, messages };
}
