// Hands each roster to the loop, in order, once the sensors are ready for it.
import type { Roster } from '../../../protocol/roster/roster.js';
import { notAcceptedBy } from '../../lib/consent/notice.js';
import type { KeyStore } from '../../lib/enrolment/key-store.js';
import type { Part } from '../../lib/enrolment/key-sync.js';
import type { Input, Loop } from '../loop/loop.js';

const MISFIT_PATIENCE_MS = 5000;

interface RosterQueueOptions {
  /** As it was when the agent started. */
  store: KeyStore;
  loop: Loop;
  prepare(roster: Roster): Promise<void>;
  onTaken(roster: Roster, part: Part): void;
  onFailure(error: unknown): void;
}

export interface RosterQueue {
  add(roster: Roster, part: Part): void;
  stop(): void;
}

function inputOf(roster: Roster, name: string, part: Part): Input {
  if (part.kind === 'excluded') return { type: 'membership', membership: undefined };
  if (part.kind === 'abstains') return { type: 'abstain', roster, name, reason: notAcceptedBy(name) };
  return { type: 'membership', membership: part.membership, withheld: part.withheld };
}

export function startRosterQueue({
  store,
  loop,
  prepare,
  onTaken,
  onFailure,
}: RosterQueueOptions): RosterQueue {
  let misfit: NodeJS.Timeout | undefined;
  let hasPrepared = false;
  let queue = Promise.resolve();

  /** Settings that do not fit the stored roster may be meant for a newer one, so the hub gets time to send that. */
  async function fits(roster: Roster): Promise<boolean> {
    try {
      await prepare(roster);
      hasPrepared = true;
      return true;
    } catch (error) {
      if (roster !== store.roster || !store.enrolment) throw error;
      misfit ??= setTimeout(onFailure, MISFIT_PATIENCE_MS, error);
      return false;
    }
  }

  async function takeUp(roster: Roster, part: Part): Promise<void> {
    if (roster !== store.roster) clearTimeout(misfit);
    // Terms that it has not accepted must not touch running sensors: another unit would wipe an average.
    const needsSensors = part.kind === 'member' || (part.kind === 'abstains' && !hasPrepared);
    if (needsSensors && !(await fits(roster))) return;
    loop.feed(inputOf(roster, store.name, part));
    onTaken(roster, part);
  }

  return {
    add(roster, part) {
      queue = queue.then(() => takeUp(roster, part)).catch(onFailure);
    },
    stop: () => clearTimeout(misfit),
  };
}
