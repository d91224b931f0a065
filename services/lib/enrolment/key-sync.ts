import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Connection } from '../../../broker/client/connection.js';
import { topicsOf } from '../../../broker/topics.js';
import { messageOf } from '../../../input/refusal.js';
import { boxOf, type Route } from '../../../protocol/crypto/seal.js';
import { memberOf } from '../../../protocol/roster/members.js';
import type { Membership } from '../../../protocol/roster/membership.js';
import type { Member, Roster } from '../../../protocol/roster/roster.js';
import type { Judgement } from '../consent/guard.js';
import { throttle } from '../reporting/throttle.js';
import { bytesOf, readStored, removeStored } from '../storage/stored.js';
import type { KeyMaker } from './key-maker.js';
import {
  boxKeyOf,
  type KeyStore,
  newSecrets,
  readKeyStore,
  renewalFile,
  renewalSchema,
  withSignSeed,
  writeKeyStore,
} from './key-store.js';
import type { KeyWith } from './messages.js';
import { type Outgoing, outgoingCard, outgoingRows } from './outgoing-keys.js';
import { membershipIn, ParcelInbox } from './parcel-inbox.js';
import { checkSuccession, HubIsBehind, keepSigned, openSigned, readSigned } from './roster-inbox.js';

/** What a roster makes of this node. Only under terms that it consents to does it get a membership. */
export type Part =
  | { kind: 'excluded' }
  | { kind: 'abstains' }
  | { kind: 'member'; membership: Membership; withheld: string[] };

interface KeySyncOptions {
  data: string;
  network: string;
  keyMaker: KeyMaker;
  log: Logger;
  publish: Connection['publish'];
  /** How far the member consents. Without consent it makes no keys for anyone. */
  judge(roster: Roster): Judgement;
  onChange(roster: Roster, part: Part): void;
}

/** Parcels come in a burst, which should make few writes. */
const GATHER_MS = 50;

/** A roster that comes this soon after a card may have crossed it on the way. */
const CROSSING_MS = 10_000;

/** Keeps the key store in step with the roster: takes rows, makes them in relay mode, and renews keys on request. */
export class KeySync {
  private readonly inbox = new ParcelInbox(
    (...args) => this.keyWith(...args),
    (maker, error) => this.warn(`ignored keys from ${maker}`, error),
  );
  /** What this node publishes, kept for a broker that forgets it. */
  private outgoing: { rows: Outgoing; card: Outgoing; cardId?: string } = { rows: [], card: [] };
  private lastCard: { id: string | undefined; at: number } | undefined;
  private saved: KeyStore;
  private announced: Roster | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly mayLog = throttle();

  constructor(
    private store: KeyStore,
    private readonly options: KeySyncOptions,
  ) {
    // With no service, the roster in `store` comes from the shared file, and may be newer than that on disk.
    this.saved = (!store.enrolment && readKeyStore(options.data)) || store;
  }

  onSignedRoster(text: string): void {
    const { enrolment, roster: known, name } = this.store;
    const { data, network, publish } = this.options;
    if (!enrolment || text === '') return;
    this.guarded('ignored a roster', () => {
      const roster = openSigned('roster', text, enrolment);
      try {
        checkSuccession(this.store, roster);
      } catch (error) {
        const own = error instanceof HubIsBehind && readSigned(data);
        if (own) publish(topicsOf(network).enrol(name), own, { qos: 1 });
        throw error;
      }
      if (roster.version !== known?.version) this.onRoster(roster);
      this.guarded("did not keep the roster's signature", () => keepSigned(data, text));
    });
  }

  /** Undefined for terms that are withdrawn, or not the service's. */
  openStaged(text: string): Roster | undefined {
    // They may have just come into force. That roster goes first, or for a moment nothing would seem to wait.
    if (text === '') this.refresh();
    const { enrolment } = this.store;
    return enrolment && text
      ? this.guarded('ignored staged terms', () => openSigned('staged', text, enrolment))
      : undefined;
  }

  /** The member's consent has changed. */
  reconsider(): void {
    this.announced = undefined;
    this.refresh();
  }

  onRoster(roster: Roster): void {
    this.store = { ...this.store, roster };
    this.refreshSoon();
  }

  onParcel(maker: string, parcel: Buffer): void {
    this.inbox.add(maker, parcel);
    this.refreshSoon();
  }

  /** On each connection. A renewal is retained too, so that it waits for a service that is off. */
  republish(): void {
    this.lastCard = undefined;
    this.publishOutgoing();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  refresh(): void {
    const { roster } = this.store;
    if (!roster) return;
    const self = this.follow(roster);
    const hasChanged = !isDeepStrictEqual(this.store, this.saved);
    if (hasChanged) this.guarded('kept new keys in memory only', () => this.save());
    const isNew = roster !== this.announced;
    if (!isNew && !hasChanged) return;
    const part = this.partIn(roster, self);
    if (!part) return;
    this.announced = roster;
    this.options.onChange(roster, part);
    if (!isNew) return;
    this.outgoing = { rows: [], card: [] };
    if (self)
      this.send(self, part).catch((error) => this.options.log.error(`cannot make keys: ${messageOf(error)}`));
  }

  /** Brings the store into line with the roster. Returns this node's entry, if that has its keys. */
  private follow(roster: Roster): Member | undefined {
    const { name, nextSecrets } = this.store;
    const listed = memberOf(roster, name);
    if (nextSecrets && listed?.boxKey === boxKeyOf(nextSecrets)) {
      const { nextSecrets: _, ...rest } = this.store;
      this.store = { ...rest, secrets: nextSecrets };
    }
    if (listed && !this.store.enrolment && listed.boxKey !== boxKeyOf(this.store.secrets))
      this.guarded('cannot take up the renewed keys', () => this.takeRenewal(listed));
    const self = listed?.boxKey === boxKeyOf(this.store.secrets) ? listed : undefined;
    if (self?.renew && !this.store.nextSecrets) this.store = { ...this.store, nextSecrets: newSecrets() };
    if (self?.since !== undefined) this.store = withSignSeed(this.store);
    if (self && roster.mode === 'relay') this.store = { ...this.store, makesOwnKeys: true };
    if (self) this.store = { ...this.store, parcels: this.inbox.parcelsFor(roster, self, this.store) };
    return self;
  }

  /** Undefined while it waits for a dealer's seed. */
  private partIn(roster: Roster, self: Member | undefined): Part | undefined {
    const judgement = this.options.judge(roster);
    if (!self) return { kind: 'excluded' };
    if (judgement === 'none') return { kind: 'abstains' };
    const membership = membershipIn(roster, this.store);
    const withheld = judgement === 'whole' ? [] : judgement.withheld;
    return membership && { kind: 'member', membership, withheld };
  }

  /** With no service, once the shared file has the card from `odin agent --renew`. */
  private takeRenewal({ boxKey }: Member): void {
    const file = renewalFile(this.options.data);
    const renewal = readStored(file, renewalSchema);
    if (!renewal || boxKeyOf(renewal.secrets) !== boxKey) return;
    this.store = { ...this.store, ...renewal };
    this.save();
    removeStored(file);
  }

  private save(): void {
    writeKeyStore(this.options.data, this.store);
    this.saved = this.store;
  }

  private refreshSoon(): void {
    // Never put off, or a stream of parcels could hold back a revocation.
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.refresh();
    }, GATHER_MS);
  }

  private guarded<T>(outcome: string, action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      this.warn(outcome, error);
      return undefined;
    }
  }

  private warn(outcome: string, error: unknown): void {
    if (this.mayLog(outcome + messageOf(error))) this.options.log.warn(`${outcome}: ${messageOf(error)}`);
  }

  private keyWith(other: Pick<Member, 'boxKey'>, route: Omit<Route, 'network'>): Buffer {
    const box = boxOf(bytesOf(this.store.secrets.boxSecret));
    return box.keyFor(other.boxKey, { ...route, network: this.options.network });
  }

  private async send(self: Member, part: Part): Promise<void> {
    const { outgoing } = this;
    const keyWith: KeyWith = (...args) => this.keyWith(...args);
    const sender = { self, keyMaker: this.options.keyMaker, keyWith };
    const rows = part.kind === 'member' ? await outgoingRows(part.membership, sender) : [];
    const card = await outgoingCard(this.saved, sender);
    // A newer roster has come while the keys were being made.
    if (outgoing !== this.outgoing) return;
    this.outgoing = { rows, card, cardId: `${self.boxKey} ${self.renew}` };
    this.publishOutgoing();
  }

  private publishOutgoing(): void {
    const { rows, card, cardId: id } = this.outgoing;
    const at = performance.now();
    const isRepeat = this.lastCard && this.lastCard.id === id && at - this.lastCard.at < CROSSING_MS;
    if (card.length > 0 && !isRepeat) this.lastCard = { id, at };
    for (const [topic, payload] of isRepeat ? rows : [...rows, ...card])
      this.options.publish(topic, payload, { qos: 1, retain: true });
  }
}
