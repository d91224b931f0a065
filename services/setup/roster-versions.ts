import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../input/refusal.js';
import { memberOf } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { draftRoster } from '../lib/enrolment/draft.js';
import type { Network } from '../lib/settings/network-file.js';
import type { Hub, People } from './hub.js';
import { refuseWithoutService } from './operator.js';

/** The stored roster. Each change is a new version. */
export class RosterVersions {
  roster: Roster;

  constructor(
    private readonly hub: Hub,
    network: Network,
  ) {
    this.roster = hub.readRoster() ?? draftRoster(network, [], 0);
  }

  /** Throws a Refusal for settings that cannot follow this roster. */
  check(network: Network, { members }: People): void {
    refuseWithoutService(network);
    const { mode, members: listed } = this.roster;
    if (network.mode !== 'relay' && mode === 'relay' && listed.some(({ name }) => members.has(name)))
      throw new Refusal('members that joined in relay mode will not trust a dealer: keep "mode: relay"');
  }

  /** True if there is a new version. There always is, `isForced`. */
  sign(draft: Roster, isForced: boolean): boolean {
    const { roster: last } = this;
    // Members refuse an older version. The clock carries a hub past those that it lost with a restored backup.
    const version = Math.max(last.version + 1, Math.floor(Date.now() / 1000));
    const members = draft.members.map((member) => {
      const listed = memberOf(last, member.name);
      return {
        ...member,
        since: listed ? (listed.since ?? last.version) : version,
        keysSince: listed?.boxKey === member.boxKey ? (listed.keysSince ?? last.version) : version,
      };
    });
    if (
      !isForced &&
      isDeepStrictEqual(JSON.parse(JSON.stringify({ ...draft, version: last.version, members })), last)
    )
      return false;
    this.adopt({ ...draft, version, members });
    return true;
  }

  /** A roster is stored before it is published, so that no version is ever used twice. */
  adopt(roster: Roster): void {
    this.hub.writeRoster(roster);
    this.roster = this.hub.readRoster() ?? roster;
  }
}
