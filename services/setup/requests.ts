import { SERVICE_USERNAME } from '../../broker/access.js';
import { type NetworkConfig, settingsOf } from '../../config/network.js';
import { Refusal } from '../../input/refusal.js';
import type { Box } from '../../protocol/crypto/seal.js';
import { SUITE_NAMES, type Suite, type SuiteName } from '../../protocol/crypto/suite.js';
import { memberOf } from '../../protocol/roster/members.js';
import { formatOf, type Roster } from '../../protocol/roster/roster.js';
import { type Card, formatSpokenBy } from '../lib/enrolment/card.js';
import { frameOf, placed } from '../lib/enrolment/draft.js';
import { openCard } from '../lib/enrolment/messages.js';
import { bytesOf, newSecret } from '../lib/storage/stored.js';
import type { Enrolment, Hub, Invitation } from './hub.js';

export interface Registry {
  hub: Hub;
  box: Box;
  suites: Record<SuiteName, Suite>;
  config: NetworkConfig;
  /** Those enrolled so far. */
  names: string[];
  /** The roster in force, if there is one. */
  live?: Roster | undefined;
}

function renewalKey({ box, config }: Registry, name: string, boxKey: string): Buffer {
  return box.keyFor(boxKey, { purpose: 'renewal', network: config.name, from: name, to: SERVICE_USERNAME });
}

/** One bad key in the roster would stop all its neighbours from making theirs. */
function checkKeys(registry: Registry, name: string, card: Card): void {
  renewalKey(registry, name, card.boxKey);
  for (const suite of SUITE_NAMES) {
    registry.suites[suite].keyPair(name, bytesOf(newSecret())).delegate({ name, suiteKey: card[suite] });
  }
}

/** A member that cannot read the roster would never be counted, and nor would its group. */
function checkRelease({ live, config }: Registry, name: string, card: Card): void {
  const format = Math.min(live?.format ?? 1, formatOf(settingsOf(config)));
  if (format >= 3 && formatSpokenBy(card) < format)
    throw new Refusal(
      `this network is in format ${format}, which needs a later release: upgrade ODIN on ${name} first`,
    );
}

function record(
  registry: Registry,
  name: string,
  card: Card,
  { admission, rotations }: Invitation,
  invitation: string,
  before: Pick<Enrolment, 'earlier' | 'formerBoxKey'> = {},
): void {
  checkKeys(registry, name, card);
  registry.hub.enrolments.set(name, {
    admission,
    rotations,
    invitation,
    card,
    dealtSeed: newSecret(),
    ...before,
  });
}

/** Takes a request on a name's enrolment topic, and says what it did, or throws a Refusal for the requester. */
export function register(
  registry: Registry,
  name: string,
  request: Buffer,
): 'enrolled' | 'renewed' | 'vouched' | 'repeated' {
  const { hub, config, names, live } = registry;
  const invitation = hub.invitations.get(name);
  if (!invitation) throw new Refusal(`${name} is not invited, or has been revoked`);
  const stored = hub.enrolments.get(name);
  const admitted = stored?.admission === invitation.admission ? stored : undefined;
  const member = admitted?.hasLapsed ? undefined : admitted;

  const offered = member && openCard(renewalKey(registry, name, member.card.boxKey), request);
  if (member && offered?.boxKey === member.card.boxKey) {
    if (member.card.vouch || !offered.vouch) return 'repeated';
    hub.enrolments.set(name, { ...member, card: { ...member.card, vouch: offered.vouch } });
    return 'vouched';
  }
  if (member && offered && member.rotations !== invitation.rotations) {
    const { card, dealtSeed } = member;
    const earlier = live && memberOf(live, name)?.signKey ? undefined : { boxKey: card.boxKey, dealtSeed };
    record(registry, name, { ...offered, passwordHash: card.passwordHash }, invitation, member.invitation, {
      earlier,
      formerBoxKey: card.boxKey,
    });
    return 'renewed';
  }
  const again = member?.formerBoxKey && openCard(renewalKey(registry, name, member.formerBoxKey), request);
  if (again && again.boxKey === member.card.boxKey) return 'repeated';
  const card = openCard(bytesOf(invitation.key), request);
  if (!card) throw new Refusal(`this is not the latest token for ${name}`);
  if (admitted?.invitation === invitation.id) {
    if (member?.card.boxKey === card.boxKey) return 'repeated';
    throw new Refusal('the token has been used already');
  }
  if (Date.now() > invitation.expires) throw new Refusal('the token has expired');
  checkRelease(registry, name, card);
  placed(frameOf(config), [...new Set([...names, name])].sort());
  record(registry, name, card, invitation, invitation.id);
  return 'enrolled';
}
