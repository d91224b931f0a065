import { Refusal } from '../../input/refusal.js';
import { at, packBits, xor } from '../crypto/bytes.js';
import { NO_ID } from '../link/messages.js';
import type { Context } from './context.js';
import { type Call, CHECK_BYTES, type Entry, type Message, type Result } from './messages.js';
import type { Sent } from './peers.js';
import { quorate, type Share } from './shares.js';

/** The list goes out after this much of the period, whoever has not answered. */
const GATHERING_SHARE = 0.25;

const NEVER = Number.POSITIVE_INFINITY;
const NO_RECEIPT = { key: NO_ID, check: Buffer.alloc(CHECK_BYTES) };

export type ToChair = Message<'contribute' | 'pass' | 'outdated' | 'object' | 'unreachable' | 'share'>;

/** Runs one sitting: gathers the contributions, lists them, and adds up each layer's shares. It holds no secret of its own. */
export class Chair {
  outcome: Result | 'failed' | undefined;
  /** Infinite once the list is out. */
  deadline: number;
  /** Members that are still to be called. */
  private readonly uncalled: Set<number>;
  /** What each member has yet to answer. */
  private readonly awaited = new Map<number, Sent>();
  private readonly contributions = new Map<number, Message<'contribute'>>();
  private entries: Entry[] = [];
  private revision = -1;
  private layer = 0;
  private shares: Message<'share'>[] = [];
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

  private get isGathering(): boolean {
    return this.revision < 0;
  }

  review(): void {
    const { peers } = this.context;
    if (!this.call.seats.every((seat) => peers.isReady(seat))) this.outcome ??= 'failed';
    if (this.outcome || !this.isGathering) return;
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

  /** A seat that has not answered by now is as good as lost. */
  closeList(): void {
    const missing = this.call.seats.filter((seat) => !this.contributions.has(seat));
    this.deadline = NEVER;
    if (missing.length > 0) this.fail(...missing);
    else this.list([...this.contributions].map(([member, { flags, salt }]) => ({ member, flags, salt })));
  }

  tick(): void {
    const { peers } = this.context;
    const { hasProgressed } = this;
    this.hasProgressed = false;
    if (hasProgressed) return;
    for (const [member, sent] of this.awaited) if (peers.isPresent(member)) peers.retry(sent);
  }

  /** A seat's new life has none of the triples, and no member's can open what was sealed for the old. */
  forget(member: number): void {
    if (this.call.seats.includes(member) && !this.uncalled.has(member)) this.fail();
    else if (this.isGathering && this.awaited.delete(member)) this.uncalled.add(member);
  }

  receive(from: number, message: ToChair): void {
    const { plan, peers, hysteresis } = this.context;
    if (this.outcome) return;
    if (message.kind === 'contribute') this.onContribution(from, message);
    else if (message.kind === 'pass') {
      if (!this.isGathering) return;
      this.awaited.delete(from);
      // It was taken for lost, and can fill the committee after all.
      if (!this.unfit.has(from)) this.fail();
    } else if (message.kind === 'outdated') {
      for (const [i, rule] of plan.roster.rules.entries()) {
        const side = at(message.sides, i);
        if (side.asOf > hysteresis.sideOf(rule).asOf && side.asOf <= this.context.round + 1)
          hysteresis.learn(rule, side);
      }
      this.fail();
    } else if (!this.call.seats.includes(from)) throw new Refusal('only a seat sends that');
    else if (message.kind === 'unreachable') this.fail(message.member === peers.self ? from : message.member);
    else if (message.revision !== this.revision) return;
    else if (message.kind === 'share') this.onShare(from, message);
    else {
      const entries = this.entries.filter(({ member }) => !message.members.includes(member));
      if (entries.length === this.entries.length) throw new Refusal('the objection is to nobody on the list');
      this.list(entries);
    }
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
    this.layer = 0;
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

  private tellSeats(messageFor: (place: number) => Message): void {
    this.awaited.clear();
    this.shares = [];
    this.hasProgressed = true;
    for (const [place, seat] of this.call.seats.entries())
      this.awaited.set(seat, this.context.peers.send(seat, messageFor(place)));
  }

  private onShare(from: number, share: Message<'share'>): void {
    const { sitting, revision, layer } = share;
    if (layer !== this.layer || !this.awaited.has(from)) return;
    const { ands } = at(this.context.plan.circuit(this.call.seats.length).stages, layer);
    const isLast = ands.length === 0;
    if (share.bits.length !== Math.ceil((isLast ? this.call.sides.length : 2 * ands.length) / 8)) {
      throw new Refusal('the share is for another circuit');
    }
    this.awaited.delete(from);
    this.shares.push(share);
    this.hasProgressed = true;
    if (this.awaited.size > 0) return;
    if (!this.shares.every(({ digest }) => digest.equals(share.digest))) {
      this.fail();
      return;
    }
    const bits = this.shares.map((each) => each.bits).reduce((sum, each) => xor(sum, each));
    this.layer++;
    if (isLast) this.conclude(bits);
    else this.tellSeats(() => ({ kind: 'opened', sitting, revision, layer, bits }));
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
