import { Refusal } from '../../input/refusal.js';
import { at, packBits } from '../crypto/bytes.js';
import { NO_ID } from '../link/messages.js';
import type { Context } from './context.js';
import { type Call, CHECK_BYTES, type Entry, type Message, type Result, type Share } from './messages.js';
import type { Sent } from './peers.js';
import { quorate } from './shares.js';
import { Tally } from './tally.js';

/** The list goes out after this much of the period, whoever has not answered. */
const GATHERING_SHARE = 0.25;

const NEVER = Number.POSITIVE_INFINITY;
const NO_RECEIPT = { key: NO_ID, check: Buffer.alloc(CHECK_BYTES) };

export type ToChair = Message<'contribute' | 'pass' | 'outdated' | 'object' | 'unreachable' | 'share'>;

/** Runs one sitting: gathers the contributions, lists them, and opens each layer. It holds no secret of its own. */
export class Chair {
  outcome: Result | 'failed' | undefined;
  /** Infinite once the list is out. */
  deadline: number;
  /** Seats whose nonces the call waits for, and what each has been sent. */
  private readonly summoned = new Map<number, Sent>();
  /** Members that are still to be called. */
  private readonly uncalled: Set<number>;
  /** What each member has yet to answer. */
  private readonly awaited = new Map<number, Sent>();
  private readonly contributions = new Map<number, Message<'contribute'>>();
  private entries: Entry[] = [];
  private revision = -1;
  private tally: Tally | undefined;
  /** While answers keep coming, the rest are probably on their way. */
  private hasProgressed = true;

  /** `unfit` gathers the members that are not to be seated again in this round. */
  constructor(
    private readonly context: Context,
    readonly call: Call,
    private readonly unfit: Set<number>,
    now: number,
  ) {
    const { members, period } = context.plan.roster;
    this.uncalled = new Set([...call.seats.slice(1), ...members.keys()]);
    this.deadline = now + GATHERING_SHARE * period;
  }

  maskedOf(member: number): Share[] | undefined {
    return this.contributions.get(member)?.masked;
  }

  /** Without another's contribution, no share of the chair's own reading leaves it. */
  get hasCompany(): boolean {
    return this.contributions.size > Number(this.contributions.has(this.context.peers.self));
  }

  private get isGathering(): boolean {
    return this.tally === undefined;
  }

  review(): void {
    const { peers } = this.context;
    if (!this.call.seats.every((seat) => peers.isReady(seat))) this.outcome ??= 'failed';
    if (this.outcome || !this.isGathering || !this.gatherNonces()) return;
    let isWaiting = false;
    for (const member of this.uncalled) {
      if (!peers.isPresent(member)) continue;
      isWaiting = true;
      if (!peers.canSendTo(member)) continue;
      this.uncalled.delete(member);
      this.awaited.set(member, peers.send(member, { kind: 'call', ...this.call }));
    }
    for (const member of this.awaited.keys()) if (peers.isPresent(member)) return;
    if (!isWaiting) this.closeList();
  }

  /** Puts the seats' nonces into the call, or asks for those that it lacks. True once it has them all. */
  private gatherNonces(): boolean {
    const { call, summoned } = this;
    const { nonces, peers, links } = this.context;
    if (!nonces || call.nonces) return true;
    const known = call.seats.slice(1).flatMap((seat) => {
      const link = peers.linkTo(seat);
      const nonce = link && nonces.of(link);
      if (nonce) summoned.delete(seat);
      else if (!summoned.get(seat)) summoned.set(seat, peers.send(seat, { kind: 'summon' }));
      return nonce ? [nonce] : [];
    });
    if (summoned.size > 0) return false;
    call.nonces = known;
    this.deadline = links.now + GATHERING_SHARE * links.period;
    return true;
  }

  /** A seat no longer honours the nonce in the call, so the masks are of no use. */
  onNonce(from: number, nonce: Buffer): void {
    const called = this.call.nonces?.[this.call.seats.indexOf(from) - 1];
    if (called && !called.equals(nonce)) this.fail();
  }

  /** A seat that has not answered by now is as good as lost. */
  closeList(): void {
    const missing = this.call.seats.filter((seat) => !this.contributions.has(seat));
    this.deadline = NEVER;
    if (missing.length > 0) this.fail(...(this.summoned.size > 0 ? this.summoned.keys() : missing));
    else this.list([...this.contributions].map(([member, { flags, salt }]) => ({ member, flags, salt })));
  }

  tick(): void {
    const { peers } = this.context;
    const { hasProgressed } = this;
    this.hasProgressed = false;
    if (hasProgressed) return;
    for (const [member, sent] of [...this.summoned, ...this.awaited])
      if (peers.isPresent(member)) peers.retry(sent);
  }

  /** A seat's new life has none of the triples, and no member's can open what was sealed for the old. */
  forget(member: number): void {
    if (this.call.seats.includes(member) && !this.uncalled.has(member)) this.fail();
    else if (this.isGathering && this.awaited.delete(member)) this.uncalled.add(member);
  }

  /** Only for its own sitting. */
  receive(from: number, message: ToChair): void {
    if (this.outcome) return;
    switch (message.kind) {
      // From any member that was called.
      case 'contribute':
        this.onContribution(from, message);
        return;
      case 'pass':
        this.onPass(from);
        return;
      case 'outdated':
        this.onOutdated(message);
        return;
    }
    if (!this.call.seats.includes(from)) throw new Refusal('only a seat sends that');
    switch (message.kind) {
      case 'unreachable':
        this.fail(message.member === this.context.peers.self ? from : message.member);
        return;
      case 'object':
        this.onObjection(message);
        return;
      case 'share':
        this.onShare(from, message);
    }
  }

  private onPass(from: number): void {
    if (!this.isGathering) return;
    this.awaited.delete(from);
    // It was taken for lost, and can fill the committee after all.
    if (!this.unfit.has(from)) this.fail();
  }

  private onOutdated({ sides }: Message<'outdated'>): void {
    const { plan, hysteresis, round } = this.context;
    for (const [i, rule] of plan.roster.rules.entries()) {
      const side = at(sides, i);
      if (side.asOf > hysteresis.sideOf(rule).asOf && side.asOf <= round + 1) hysteresis.learn(rule, side);
    }
    this.fail();
  }

  private onObjection({ revision, members }: Message<'object'>): void {
    if (revision !== this.revision) return;
    const entries = this.entries.filter(({ member }) => !members.includes(member));
    if (entries.length === this.entries.length) throw new Refusal('the objection is to nobody on the list');
    this.list(entries);
  }

  private fail(...unfit: number[]): void {
    for (const member of unfit) this.unfit.add(member);
    this.outcome ??= 'failed';
  }

  private onContribution(from: number, contribution: Message<'contribute'>): void {
    if (contribution.receipts.length !== this.call.seats.length - 1)
      throw new Refusal('the contribution is for another committee');
    if (!this.isGathering || !this.awaited.delete(from)) return;
    this.contributions.set(from, contribution);
    this.hasProgressed = true;
  }

  private list(entries: Entry[]): void {
    const { sitting } = this.call;
    const revision = ++this.revision;
    this.entries = entries;
    this.tally = new Tally(this.context.plan, this.call.seats);
    if (!quorate(this.context.plan, entries).includes(true))
      this.conclude(packBits(this.call.sides.length, () => 0));
    else {
      this.tellSeats((place) => ({
        kind: 'list',
        sitting,
        revision,
        entries: entries.map(({ member, flags, salt }) => {
          const { key, check } = this.contributions.get(member)?.receipts[place - 1] ?? NO_RECEIPT;
          return { member, flags, salt, key, check };
        }),
      }));
    }
  }

  /** Those that `canDoWithout` it are sent it only if their next share is overdue. */
  private tellSeats(messageFor: (place: number) => Message, canDoWithout: number[] = []): void {
    const { peers } = this.context;
    const missing = this.tally?.missing ?? [];
    this.awaited.clear();
    this.hasProgressed = true;
    for (const [place, seat] of this.call.seats.entries()) {
      if (!missing.includes(seat)) continue;
      const message = messageFor(place);
      this.awaited.set(
        seat,
        canDoWithout.includes(seat) ? peers.hold(seat, message) : peers.send(seat, message),
      );
    }
  }

  private onShare(from: number, share: Message<'share'>): void {
    const { tally, call } = this;
    const { plan } = this.context;
    if (share.revision !== this.revision || !tally?.add(from, share)) return;
    const { layer } = tally;
    if (share.layer === layer) this.awaited.delete(from);
    this.hasProgressed = true;
    const bits = tally.open();
    if (bits === undefined) return;
    if (bits === 'mismatch') this.fail();
    else if (tally.layer === plan.circuit(call.seats.length).stages.length) this.conclude(bits);
    else {
      const opened = { kind: 'opened', sitting: call.sitting, revision: this.revision, layer, bits } as const;
      this.tellSeats(() => opened, plan.openersOf(call.seats).slice(1));
    }
  }

  private conclude(bits: Buffer): void {
    const { members, channels } = this.context.plan.roster;
    const flags = new Map(this.entries.map((entry) => [entry.member, entry.flags]));
    this.outcome = {
      sitting: this.call.sitting,
      seats: this.call.seats,
      heard: packBits(members.length, (member) => flags.has(member)),
      counted: channels.map((_, channel) =>
        packBits(members.length, (member) => ((flags.get(member) ?? 0) >> channel) & 1),
      ),
      bits,
    };
  }
}
