import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { SERVICE_USERNAME } from '../../broker/access.js';
import type { Connection } from '../../broker/client/connection.js';
import { topicsOf } from '../../broker/topics.js';
import { messageOf } from '../../input/refusal.js';
import { boxOf, type Route } from '../../protocol/crypto/seal.js';
import { rowIdOf } from '../../protocol/gossip/keys.js';
import { hasDealer, memberOf, neighboursOf } from '../../protocol/roster/members.js';
import type { Membership } from '../../protocol/roster/membership.js';
import type { Member, Roster } from '../../protocol/roster/roster.js';
import type { Cover } from '../../protocol/roster/terms.js';
import { throttle } from '../reporting/throttle.js';
import { bytesOf, readStored, removeStored } from '../storage/stored.js';
import type { KeyMaker } from './key-maker.js';
import {
  boxKeyOf,
  cardOf,
  type KeyStore,
  newSecrets,
  readKeyStore,
  renewalFile,
  renewalSchema,
  withSignSeed,
  writeKeyStore,
} from './key-store.js';
import { openParcel, parcelIdOf, sealCard, wrapParcel } from './messages.js';
import { checkSuccession, HubIsBehind, keepSigned, openSigned, readSigned } from './roster-inbox.js';

interface KeySyncOptions {
  data: string;
  network: string;
  keyMaker: KeyMaker;
  log: Logger;
  publish: Connection['publish'];
  /** How far the member consents. Without consent it makes no keys for anyone. */
  judge(roster: Roster): Cover;
  /** Without a membership, the roster has no place for this node. */
  onChange(roster: Roster, membership: Membership | undefined, cover: Cover): void;
}

/** Parcels come in a burst, which should make few writes. */
const GATHER_MS = 50;
const MOST_PARCELS = 128;

/** Keeps the key store in step with the roster: takes rows, makes them in relay mode, and renews keys on request. */
export class KeySync {
  /** Sealed, by maker. A parcel may come before the roster that it belongs to. */
  private readonly arrived = new Map<string, Buffer>();
  /** What this node publishes, by topic, kept for a broker that forgets it. */
  private outgoing = new Map<string, Buffer>();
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
    this.arrived.delete(maker);
    if (parcel.length > 0 && this.arrived.size < MOST_PARCELS) this.arrived.set(maker, Buffer.from(parcel));
    this.refreshSoon();
  }

  /** On each connection. A renewal is retained too, so that it waits for a service that is off. */
  republish(): void {
    for (const [topic, payload] of this.outgoing)
      this.options.publish(topic, payload, { qos: 1, retain: true });
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  refresh(): void {
    const { roster, name, nextSecrets } = this.store;
    if (!roster) return;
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
    if (self) this.store = { ...this.store, parcels: this.parcelsFor(roster, self) };

    const hasChanged = !isDeepStrictEqual(this.store, this.saved);
    if (hasChanged) this.guarded('kept new keys in memory only', () => this.save());
    const isNew = roster !== this.announced;
    if (!isNew && !hasChanged) return;
    const cover = this.options.judge(roster);
    const membership = self && this.membershipIn(roster);
    if (self && !membership) return;
    this.announced = roster;
    this.options.onChange(roster, membership, cover);
    if (!isNew) return;
    this.outgoing = new Map();
    if (self && membership)
      this.send(membership, self, cover).catch((error) =>
        this.options.log.error(`cannot make keys: ${messageOf(error)}`),
      );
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
      if (this.mayLog(outcome + messageOf(error))) this.options.log.warn(`${outcome}: ${messageOf(error)}`);
      return undefined;
    }
  }

  private keyWith(other: Pick<Member, 'boxKey'>, route: Omit<Route, 'network'>): Buffer {
    const box = boxOf(bytesOf(this.store.secrets.boxSecret));
    return box.keyFor(other.boxKey, { ...route, network: this.options.network });
  }

  private parcelsFor(roster: Roster, self: Member): KeyStore['parcels'] {
    const service = hasDealer(roster) ? this.store.enrolment?.service : undefined;
    const parcels: KeyStore['parcels'] = [];
    for (const maker of [...(service ? [self] : []), ...neighboursOf(roster, self.name)]) {
      const id = rowIdOf(roster, self, maker);
      const kept = this.store.parcels.find((parcel) => parcel.maker === maker.name && parcel.id === id);
      const parcel = this.arrived.get(maker.name);
      if (kept) parcels.push(kept);
      if (!parcel || parcelIdOf(parcel) !== id) continue;
      this.arrived.delete(maker.name);
      if (kept) continue;
      this.guarded(`ignored keys from ${maker.name}`, () => {
        const from = service ? SERVICE_USERNAME : maker.name;
        const key = this.keyWith(service ?? maker, { purpose: 'keys', from, to: self.name });
        parcels.push({ maker: maker.name, id, content: openParcel(key, parcel).toString('base64url') });
      });
    }
    return parcels;
  }

  /** Undefined until a dealer's seed has come. */
  private membershipIn(roster: Roster): Membership | undefined {
    const { name, secrets, parcels } = this.store;
    const rows = new Map(parcels.map(({ maker, content }) => [maker, bytesOf(content)]));
    const seed = hasDealer(roster) ? rows.get(name) : bytesOf(secrets.seed);
    rows.delete(name);
    return seed && { roster, name, boxSecret: bytesOf(secrets.boxSecret), seed, rows };
  }

  private async send(membership: Membership, self: Member, cover: Cover): Promise<void> {
    const { outgoing, store } = this;
    const { keyMaker, network } = this.options;
    const { roster, name } = membership;
    const topics = topicsOf(network);
    const makesRows = roster.mode === 'relay' && !roster.committee && cover !== 'none';
    const rows = makesRows ? await keyMaker.rows(membership) : undefined;
    for (const holder of neighboursOf(roster, name)) {
      const row = rows?.get(holder.name);
      if (!row) continue;
      const key = this.keyWith(holder, { purpose: 'keys', from: name, to: holder.name });
      outgoing.set(topics.keys(holder.name, name), wrapParcel(key, rowIdOf(roster, holder, self), row));
    }
    // Keys that are not safely on disk must not be offered.
    const { secrets, nextSecrets, signSeed } = this.saved;
    // A service that lists `since` also takes the signing key of a member that enrolled without one.
    const isUnvouched = self.since !== undefined && signSeed && !self.signKey && !nextSecrets;
    const offered = self.renew ? nextSecrets : isUnvouched && secrets;
    if (offered && store.enrolment) {
      const key = this.keyWith(store.enrolment.service, {
        purpose: 'renewal',
        from: name,
        to: SERVICE_USERNAME,
      });
      outgoing.set(topics.enrol(name), sealCard(key, await cardOf(store, offered, keyMaker)));
    }
    this.republish();
  }
}
