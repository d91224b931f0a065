import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { settingsOf } from '../../config/network.js';
import { messageOf } from '../../input/refusal.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { formatOf, type Roster } from '../../protocol/roster/roster.js';
import { codeOf } from '../../protocol/roster/terms.js';
import type { Newcomers } from '../lib/enrolment/newcomers.js';
import type { Network } from '../lib/settings/network-file.js';
import { Census } from './census.js';
import type { DealtKeys } from './dealer.js';
import { type Hub, invitedOf, type Pending, type People } from './hub.js';
import { learnFrom, lessonText } from './recovery.js';
import { RosterVersions } from './roster-versions.js';
import { type Plan, planFor } from './staging.js';
import { heldText } from './status.js';

/** Keeps the live and the staged roster in step with the settings, the members and their answers. */
export class RosterKeeper {
  readonly census: Census;
  private readonly versions: RosterVersions;
  private pending: Pending;
  private invited: string[] = [];
  private lastInputs: unknown[] = [];

  constructor(
    private readonly hub: Hub,
    private readonly dealtKeys: DealtKeys,
    network: Network,
    private readonly log: Logger,
  ) {
    this.versions = new RosterVersions(hub, network);
    this.pending = hub.readPending();
    this.census = new Census(this.pending.askers);
  }

  get live(): Roster {
    return this.versions.roster;
  }

  get staged(): Roster | undefined {
    return this.pending.staged;
  }

  /** Undefined while nobody is on the way in. */
  get newcomers(): Newcomers | undefined {
    const { invited, joining } = this;
    return invited.length + joining.length > 0 ? { invited, joining } : undefined;
  }

  private get joining(): string[] {
    const listed = new Set(this.live.members.map(({ name }) => name));
    return this.staged?.members.map(({ name }) => name).filter((name) => !listed.has(name)) ?? [];
  }

  get awaited(): number {
    return new Set([...this.pending.waitingFor, ...this.pending.heldFor]).size;
  }

  /** True if there is news for the members. Unless `maySign`, it only throws what signing would. */
  update(network: Network, people: People, maySign: boolean): boolean {
    const { hub, census, versions, live, dealtKeys } = this;
    versions.check(network, people);
    const order = hub.readOrder();
    const facts = {
      tooOld: census.tooOldFor(formatOf(settingsOf(network)), people, this.joining),
      askers: census.askersAmong(people),
      enacted: order?.version === live.version ? order.code : undefined,
    };
    const absent = {
      abstaining: census.abstainersIn(live),
      withholding: census.withholdersIn(live),
      outdated: census.outdatedIn(live, people),
    };
    const invited = invitedOf(people).slice(0, LIMITS.members);
    // The record of a file that has not changed stays the same object.
    const inputs = [
      network,
      live.version,
      JSON.stringify([facts, absent, invited]),
      ...[...people.members].flatMap(([name, enrolment]) => [
        enrolment,
        people.invitations.get(name)?.rotations,
      ]),
    ];
    const { lastInputs } = this;
    if (inputs.length === lastInputs.length && inputs.every((input, i) => input === lastInputs[i]))
      return false;
    const plan = planFor({ live, network, people, dealtKeys, ...facts });
    if (!maySign) return false;
    // A new version tells members that were away that staged terms are withdrawn.
    const isSigned = versions.sign(plan.next, this.staged !== undefined && !plan.staged);
    if (isSigned) this.reportSigned(plan, people);
    const { waitingFor, heldFor } = plan;
    const staged = plan.staged && { ...plan.staged, version: this.live.version };
    const isRestaged = JSON.stringify(staged) !== JSON.stringify(this.staged);
    const uninvited = this.pending.uninvited.filter((name) => !people.members.has(name));
    this.keep({ askers: facts.askers, staged, waitingFor, heldFor, uninvited, ...absent });
    const isReinvited = !isDeepStrictEqual(invited, this.invited);
    this.invited = invited;
    this.lastInputs = inputs;
    return isSigned || isRestaged || isReinvited;
  }

  /** For a roster with this service's own signature. True if the hub had lost it. */
  learn(theirs: Roster, people: People): boolean {
    const lesson = learnFrom(theirs, this.hub, this.versions, people);
    if (!lesson) return false;
    this.log.warn(lessonText(lesson));
    this.keep({ uninvited: lesson.unknown });
    return true;
  }

  private reportSigned({ next, staged }: Plan, people: People): void {
    this.log.info({ version: this.live.version, members: next.members.length }, 'signed a new roster');
    const listed = new Set((staged ?? next).members.map(({ name }) => name));
    const cutOff = [...people.members.keys()].filter((name) => !listed.has(name));
    if (cutOff.length > 0)
      this.log.warn(`left out until the topology links them to the rest: ${cutOff.join(', ')}`);
  }

  private keep(changes: Partial<Pending>): void {
    const before = this.pending;
    const after = { ...before, ...changes };
    if (JSON.stringify(after) === JSON.stringify(before)) return;
    this.pending = after;
    try {
      this.hub.writePending(after);
    } catch (error) {
      // A roster that has just been signed must still go out: it may be a revocation.
      this.log.error(messageOf(error));
    }
    if (after.heldFor.length > 0 && !isDeepStrictEqual(after.heldFor, before.heldFor))
      this.log.warn(heldText(after));
    const newsOf = ({ staged, waitingFor }: Pending): string | undefined =>
      staged && `${codeOf(staged)} ${waitingFor}`;
    if (after.staged && newsOf(after) !== newsOf(before)) {
      this.log.warn(
        `a change is staged until these accept it: ${after.waitingFor.join(', ')}; "odin setup status" shows it`,
      );
    }
  }
}
