// The hub's data folder, which the broker, the set-up service and the operator's commands share.
import { watch } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { z } from 'zod';
import { makeCertificate } from '../../broker/server/certificate.js';
import { nameSchema } from '../../input/name.js';
import { messageOf, Refusal } from '../../input/refusal.js';
import { type Roster, rosterSchema } from '../../protocol/roster/roster.js';
import { cardSchema } from '../lib/enrolment/card.js';
import {
  newSecret,
  readOrCreate,
  readStored,
  secretSchema,
  stampOf,
  writeStored,
} from '../lib/storage/stored.js';
import { Folder } from './folder.js';

const serviceSchema = z.object({
  network: nameSchema,
  signingSeed: secretSchema,
  boxSecret: secretSchema,
  password: secretSchema,
});

const certificateSchema = z.object({ key: z.string(), cert: z.string() });

/** The operator's word that a name may be a member. It outlasts its token, and revoking removes it. */
const invitationSchema = z.object({
  /** Stays the same from one invitation of a name to the next, unless the name was revoked between them. */
  admission: secretSchema,
  id: secretSchema,
  key: secretSchema,
  passwordHash: secretSchema,
  /** By the hub's wall clock; no member's clock matters. */
  expires: z.int(),
  /** Counts the operator's requests for new keys. */
  rotations: z.int(),
});

/** The service's note of who took up an invitation. */
const enrolmentSchema = z.object({
  admission: secretSchema,
  invitation: secretSchema,
  rotations: z.int(),
  card: cardSchema,
  /** In dealer mode, the member's suite keys come from this. */
  dealtSeed: secretSchema,
  /** The keys that stay in force while a renewal that no signing key vouches for waits for consent. */
  earlier: z.object({ boxKey: z.string(), dealtSeed: secretSchema }).optional(),
  /** Before its latest renewal. A member offers new keys under that one until a roster lists them. */
  formerBoxKey: z.string().optional(),
  /** A later roster than a restored backup's shows that this enrolment has ended. */
  hasLapsed: z.boolean().optional(),
});

/** The service's note of what waits, for itself and for `odin setup status`. */
const pendingSchema = z.object({
  askers: z.record(nameSchema, z.string().nullable()),
  staged: rosterSchema.optional(),
  /** Members that have yet to accept the staged roster. */
  waitingFor: z.array(nameSchema),
  /** Members that have yet to accept the live one. */
  abstaining: z.array(nameSchema).default([]),
  /** Members that keep a channel back until they accept. */
  withholding: z.array(nameSchema).default([]),
  /** Members whose release is too old for the live roster. */
  outdated: z.array(nameSchema).default([]),
  /** Members whose release is too old for the settings. */
  heldFor: z.array(nameSchema),
  /** Members that a restored backup lacked. */
  uninvited: z.array(nameSchema),
});

/** From `odin setup enact`. It holds only for terms with that code, staged over that version. */
const orderSchema = z.object({ code: z.string(), version: z.int() });

const viewerSchema = z.object({ passwordHash: secretSchema });

export type Invitation = z.output<typeof invitationSchema>;
export type Enrolment = z.output<typeof enrolmentSchema>;
export type Pending = z.output<typeof pendingSchema>;
type Order = z.output<typeof orderSchema>;

export interface People {
  invitations: Map<string, Invitation>;
  /** Only those whose admission stands. */
  members: Map<string, Enrolment>;
  viewers: Map<string, z.output<typeof viewerSchema>>;
}

/** Those whose token is still good, and unused. */
export function invitedOf({ invitations, members }: People): string[] {
  const now = Date.now();
  return [...invitations].flatMap(([name, { expires }]) => (members.has(name) || now > expires ? [] : name));
}

const POLL_MS = 1000;
const SETTLE_MS = 20;

export class Hub {
  readonly service: z.output<typeof serviceSchema>;
  readonly invitations: Folder<Invitation>;
  readonly enrolments: Folder<Enrolment>;
  readonly viewers: Folder<z.output<typeof viewerSchema>>;
  private order: { stamp: string | undefined; content?: Order | undefined } = { stamp: undefined };

  /** Makes the folder and the service's keys on first use. */
  constructor(
    readonly path: string,
    network: string,
  ) {
    const create = () => ({
      network,
      signingSeed: newSecret(),
      boxSecret: newSecret(),
      password: newSecret(),
    });
    this.service = readOrCreate(join(path, 'service.json'), serviceSchema, create);
    if (this.service.network !== network) {
      throw new Refusal(
        `${path} belongs to the network ${this.service.network}, not ${network}: restore the name, or set another data folder`,
      );
    }
    this.invitations = new Folder(join(path, 'invitations'), invitationSchema);
    this.enrolments = new Folder(join(path, 'members'), enrolmentSchema);
    this.viewers = new Folder(join(path, 'viewers'), viewerSchema);
  }

  private get folders(): Pick<Folder<unknown>, 'path' | 'hasChanged'>[] {
    return [this.invitations, this.enrolments, this.viewers];
  }

  /** Since `people` last ran. */
  hasChanged(name: string): boolean {
    return this.folders.some((folder) => folder.hasChanged(name));
  }

  async certificate(): Promise<z.output<typeof certificateSchema>> {
    const file = join(this.path, 'certificate.json');
    const certificate = readStored(file, certificateSchema) ?? (await makeCertificate());
    return readOrCreate(file, certificateSchema, () => certificate);
  }

  readRoster(): Roster | undefined {
    return readStored(join(this.path, 'roster.json'), rosterSchema);
  }

  writeRoster(roster: Roster): void {
    writeStored(join(this.path, 'roster.json'), roster);
  }

  readPending(): Pending {
    const nothing = {
      askers: {},
      staged: undefined,
      waitingFor: [],
      abstaining: [],
      withholding: [],
      outdated: [],
      heldFor: [],
      uninvited: [],
    };
    return { ...nothing, ...readStored(join(this.path, 'pending.json'), pendingSchema) };
  }

  writePending(pending: Pending): void {
    writeStored(join(this.path, 'pending.json'), pending);
  }

  /** A damaged order is none: it must not hold up a revocation. */
  readOrder(): Order | undefined {
    const file = join(this.path, 'enact.json');
    const stamp = stampOf(file);
    try {
      if (stamp !== this.order.stamp) this.order = { stamp, content: readStored(file, orderSchema) };
    } catch {
      this.order = { stamp };
    }
    return this.order.content;
  }

  writeOrder(order: Order): void {
    writeStored(join(this.path, 'enact.json'), order);
  }

  people(onDamage?: (problem: string) => void): People {
    const invitations = this.invitations.all(onDamage);
    const enrolled = [...this.enrolments.all(onDamage)];
    for (const [name, { invitation, hasLapsed }] of enrolled) {
      if (hasLapsed && invitations.get(name)?.id === invitation) invitations.delete(name);
    }
    const members = new Map(
      enrolled.filter(
        ([name, { admission, hasLapsed }]) => !hasLapsed && admission === invitations.get(name)?.admission,
      ),
    );
    return { invitations, members, viewers: this.viewers.all(onDamage) };
  }

  /** Calls back soon after any change, and each second besides: not every file system reports changes. */
  watch(log: Logger, onLook: (people: People) => void): { look(): void; stop(): void } {
    let lastProblem = '';
    function report(problem: string): void {
      if (problem !== lastProblem) log.error(problem);
      lastProblem = problem;
    }
    const look = (): void => {
      clearTimeout(soon);
      soon = undefined;
      try {
        onLook(this.people(report));
      } catch (error) {
        report(messageOf(error));
      }
    };
    let soon: NodeJS.Timeout | undefined;
    const poll = setInterval(look, POLL_MS);
    const watchers = this.folders.flatMap((folder) => {
      try {
        return watch(folder.path, () => (soon ??= setTimeout(look, SETTLE_MS))).on('error', () => {});
      } catch {
        return [];
      }
    });
    function stop(): void {
      for (const watcher of watchers) watcher.close();
      clearInterval(poll);
      clearTimeout(soon);
    }
    return { look, stop };
  }
}
