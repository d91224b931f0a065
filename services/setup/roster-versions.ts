import { isDeepStrictEqual } from 'node:util';
import { settingsOf } from '../../config/network.js';
import { Refusal } from '../../input/refusal.js';
import type { Suite, SuiteName } from '../../protocol/crypto/suite.js';
import type { Roster } from '../../protocol/roster/roster.js';
import type { Network } from '../settings/network-file.js';
import { bytesOf } from '../storage/stored.js';
import { draftRoster } from './draft.js';
import type { Hub, People } from './hub.js';
import { refuseWithoutService } from './operator.js';

/** Keeps the stored roster in step with the settings and the members. Each change is a new version. */
export class RosterVersions {
  roster: Roster;
  private dealtKeys = new Map<string, string>();
  private lastInputs = '';

  constructor(
    private readonly hub: Hub,
    private readonly suites: Record<SuiteName, Suite>,
    network: Network,
  ) {
    this.roster = hub.readRoster() ?? draftRoster(network, [], 0);
  }

  /** True if the roster has changed. */
  update(network: Network, { members, invitations }: People): boolean {
    refuseWithoutService(network);
    const settings = settingsOf(network);
    const { suite, mode } = settings;
    if (
      mode === 'dealer' &&
      this.roster.mode === 'relay' &&
      this.roster.members.some(({ name }) => members.has(name))
    ) {
      throw new Refusal('members that joined in relay mode will not trust a dealer: keep "mode: relay"');
    }
    const known = this.dealtKeys;
    this.dealtKeys = new Map();
    const dealtKey = (name: string, seed: string): string => {
      const key = known.get(suite + seed) ?? this.suites[suite].keyPair(name, bytesOf(seed)).suiteKey;
      this.dealtKeys.set(suite + seed, key);
      return key;
    };
    const candidates = [...members].map(([name, { card, dealtSeed, rotations }]) => ({
      name,
      boxKey: card.boxKey,
      suiteKey: mode === 'dealer' ? dealtKey(name, dealtSeed) : card[suite],
      ...(rotations !== invitations.get(name)?.rotations && { renew: true }),
    }));

    const inputs = JSON.stringify([settings, network.topology, candidates]);
    if (inputs === this.lastInputs) return false;
    const draft = draftRoster(network, candidates, this.roster.version);
    const hasChanged = !isDeepStrictEqual(JSON.parse(JSON.stringify(draft)), this.roster);
    if (hasChanged) {
      // Members refuse an older version. The clock carries a hub past those that it lost with a restored backup.
      const version = Math.max(draft.version + 1, Math.floor(Date.now() / 1000));
      // Stored before it is published, so that no version is ever used twice.
      this.hub.writeRoster({ ...draft, version });
      this.roster = this.hub.readRoster() ?? draft;
    }
    this.lastInputs = inputs;
    return hasChanged;
  }
}
