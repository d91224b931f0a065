// Finds partners, one at a time, and keeps the standing that the exchanges give.
// A proposal names its step in the schedule. A node keeps a proposal waiting only while it is in an exchange,
// or has itself proposed for an earlier step. Waits thus run from later steps to earlier, and never in a circle.

import { Refusal } from '../../input/refusal.js';
import type { Link } from '../link/links.js';
import { type Id, NO_ID } from '../link/messages.js';
import type { Context, Standing } from './context.js';
import { type Agreement, Exchange, type Offer, offerOf } from './exchange.js';
import type { Ids, Message } from './messages.js';
import { conflict, distance } from './mix.js';
import { type Proposal, Proposals } from './proposals.js';
import { areAlike } from './settling.js';

type GossipMessage = Message<
  'propose' | 'accept' | 'busy' | 'later' | 'changed' | 'part1' | 'part2' | 'gone'
>;

interface Proposing {
  name: 'proposing';
  link: Link;
  id: Id;
  step: number;
  sent: Buffer;
  advance: Offer | undefined;
  /** Parts that have overtaken the partner's acceptance, or its crossed proposal. */
  early?: Message<'part1'>;
  earlyPart2?: Message<'part2'>;
}

type Activity =
  | { name: 'idle' }
  | Proposing
  | { name: 'exchanging'; link: Link; exchange: Exchange }
  /** The deadline has passed. */
  | { name: 'closed' };

/** After so many unreadable parts, a neighbour sits out the round. A wrong key would fail at wire speed. */
const MOST_FAILURES = 3;

export class Gossip {
  readonly partners: string[] = [];
  private activity: Activity = { name: 'idle' };
  /** When it last got on. */
  private activeAt: number;
  /** It has agreed to an exchange, and so given its reading into the round. */
  hasPaired = false;
  /** Only ever grows, so a neighbour can tell an old proposal from a new one. */
  private step = 0;
  private readonly proposals: Proposals;
  /** Neighbours that said `later`. */
  private readonly putOff = new Set<Link>();
  /** How often each neighbour has sent an unreadable part. */
  private readonly failures = new Map<Link, number>();
  /** Part 2 of each applied exchange, by both its ids. */
  private readonly applied = new Map<string, Buffer>();

  constructor(
    private readonly context: Context,
    public standing: Standing,
    private readonly isSettled: () => boolean,
  ) {
    this.proposals = new Proposals(context);
    this.activeAt = context.links.now;
  }

  get hasWork(): boolean {
    const { activity } = this;
    if (activity.name === 'exchanging') return activity.exchange.hasWork;
    if (activity.name !== 'idle') return false;
    if (this.proposals.waiting.size > 0) return true;
    return !this.isSettled() && this.context.links.all.some(this.isWorthAsking);
  }

  work(): void {
    if (this.activity.name === 'exchanging') this.carryOn(this.activity.exchange);
    else this.findPartner();
  }

  get needsTicks(): boolean {
    return this.activity.name === 'idle' ? !this.isSettled() : this.activity.name !== 'closed';
  }

  tick(): void {
    const { activity } = this;
    const { links } = this.context;
    if (!this.needsTicks) return;
    const isStuck = links.now - this.activeAt >= links.longestTimeout;
    if (isStuck) links.callUnheard();
    if (activity.name === 'proposing') links.retry(activity.link, activity.sent);
    else if (activity.name === 'exchanging') {
      links.retry(activity.link, ...activity.exchange.unanswered);
      if (!links.isUp(activity.link)) this.proposals.refuseAll();
    } else if (isStuck) {
      // A `changed` may have been lost.
      const [longest] = this.putOff;
      if (longest) this.putOff.delete(longest);
    }
  }

  /** Gives up on a partner that is gone. Once committed, silence is not enough. */
  review(): void {
    const { activity } = this;
    const { links } = this.context;
    if (!('link' in activity)) return;
    const isCommitted = activity.name === 'exchanging' && activity.exchange.isCommitted;
    if (isCommitted ? !links.online.has(activity.link.name) : !links.isUsable(activity.link))
      this.become({ name: 'idle' });
  }

  forget(link: Link): void {
    this.proposals.forget(link);
    this.putOff.delete(link);
    this.failures.delete(link);
    if ('link' in this.activity && this.activity.link === link) this.become({ name: 'idle' });
  }

  close(): void {
    this.become({ name: 'closed' });
    this.proposals.refuseAll();
  }

  receive(link: Link, message: GossipMessage): void {
    if (message.kind === 'propose') this.onProposal(link, message);
    else if (message.kind === 'changed') this.putOff.delete(link);
    else if (message.kind === 'busy' || message.kind === 'later') this.onRefusal(link, message);
    else if (message.kind === 'part1' && message.receiver === NO_ID) this.onAdvance(link, message);
    else if (message.kind === 'gone' && message.sender === NO_ID) this.onAdvanceRefused(link, message);
    else this.onPart(link, message);
  }

  private become(activity: Activity): void {
    this.activity = activity;
    this.activeAt = this.context.links.now;
  }

  private canMeet(link: Link): boolean {
    const { links, keyring } = this.context;
    return (
      links.isUsable(link) && keyring.hasRow(link.index) && (this.failures.get(link) ?? 0) < MOST_FAILURES
    );
  }

  private readonly isWorthAsking = (link: Link): boolean => this.canMeet(link) && !this.putOff.has(link);

  private nextMeeting(): { link: Link; step: number } | undefined {
    const { keyring, links } = this.context;
    for (let step = this.step; step < this.step + keyring.schedule.span; step++) {
      const partner = keyring.schedule.partnerAt(step, keyring.self);
      const link = links.all.find(({ index }) => index === partner);
      if (link && this.isWorthAsking(link)) return { link, step };
    }
    return undefined;
  }

  private findPartner(): void {
    const own = this.isSettled() ? undefined : this.nextMeeting();
    const [first] = [...this.proposals.waiting]
      .filter(([link, { step }]) => !own || step <= own.step || link === own.link)
      .sort(([, a], [, b]) => a.step - b.step);
    if (first) this.consider(...first);
    else if (own) this.propose(own.link, own.step);
  }

  private propose(link: Link, step: number): void {
    const { links } = this.context;
    const id = links.newId();
    this.step = step + 1;
    const sent = links.send(link, { kind: 'propose', id, step, mix: this.standing.mix });
    const advance = this.advanceFor(link);
    if (advance) links.send(link, { ...advance.part1, sender: id, receiver: NO_ID });
    this.become({ name: 'proposing', link, step, id, sent, advance });
  }

  private advanceFor(link: Link): Offer | undefined {
    try {
      return this.context.advances.suits(link) ? offerOf(this.context, this.standing, link) : undefined;
    } catch (error) {
      // A neighbour has made a bad key. The exchange will meet that too, and deal with it.
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  /** A settled node refuses only its very equal, or it would strand a neighbour just short of the tolerance. */
  private isFutile(proposal: Proposal): boolean {
    const { mix } = this.standing;
    return this.isSettled()
      ? distance(mix, proposal.mix) === 0
      : areAlike(mix, proposal.mix, this.context.keyring.roster);
  }

  private consider(link: Link, proposal: Proposal): void {
    const { links } = this.context;
    const { mix } = this.standing;
    if (this.isFutile(proposal) || conflict(mix, proposal.mix) || !this.canMeet(link)) {
      this.proposals.refuse(link, proposal);
      return;
    }
    const ids = { sender: links.newId(), receiver: proposal.id };
    this.step = Math.max(this.step, proposal.step + 1);
    this.pair({
      link,
      ids,
      opening: links.send(link, { kind: 'accept', ...ids, mix }),
      theirMix: proposal.mix,
    });
  }

  private pair(agreement: Agreement): void {
    const { activity } = this;
    const { link, ids, theirMix } = agreement;
    this.proposals.waiting.delete(link);
    if (conflict(this.standing.mix, theirMix)) {
      this.abandon(agreement);
      return;
    }
    this.hasPaired = true;
    const exchange = new Exchange(this.context, this.standing, agreement);
    const early = activity.name === 'proposing' ? [activity.early, activity.earlyPart2] : [];
    for (const part of [...early, this.proposals.advances.get(link)])
      if (part?.sender === ids.receiver) exchange.take(part);
    this.become({ name: 'exchanging', link, exchange });
  }

  private abandon({ link, ids }: Agreement): void {
    this.context.links.send(link, { kind: 'gone', ...ids });
    this.putOff.add(link);
    this.become({ name: 'idle' });
  }

  private onProposal(link: Link, proposal: Proposal): void {
    const { activity, proposals } = this;
    const { id, step, mix } = proposal;
    const age = proposals.admit(link, proposal);
    const isPartner = 'link' in activity && activity.link === link;
    if (isPartner && activity.name === 'proposing' && (age === 'new' || activity.early?.sender === id)) {
      // Crossed proposals accept each other. An old one counts only if its sender has taken it so.
      this.step = Math.max(this.step, step + 1);
      const ids = { sender: activity.id, receiver: id };
      if (activity.early || !this.isFutile(proposal))
        this.pair({ link, ids, opening: activity.sent, theirMix: mix, advance: activity.advance });
      else {
        // A partner that pairs all the same gets `gone` for its Part 1.
        proposals.refuse(link, proposal);
        this.onRefusal(link, { kind: 'later', id: activity.id });
      }
    } else if (age === 'overtaken') {
      proposals.sendOn(link, proposal);
      this.context.links.drop(link.name, 'stale', 'a later proposal has overtaken this one');
    } else if (age === 'repeated') {
      const isUnderWay = activity.name === 'exchanging' && activity.exchange.agreement.ids.receiver === id;
      if (!isUnderWay) proposals.answerAgain(link, proposal);
    } else if (activity.name === 'closed') proposals.refuse(link, proposal);
    else if (activity.name === 'proposing' && step <= activity.step)
      proposals.refuse(link, proposal, activity.step);
    else proposals.waiting.set(link, proposal);
  }

  private onRefusal(link: Link, message: Message<'busy' | 'later'>): void {
    const { activity } = this;
    this.offerAgain(link, message.id);
    if (activity.name !== 'proposing' || activity.link !== link || activity.id !== message.id) return;
    if (message.kind === 'busy') this.step = Math.max(this.step, message.step);
    else this.putOff.add(link);
    this.become({ name: 'idle' });
  }

  private onAdvance(link: Link, part: Message<'part1'>): void {
    const exchange = this.exchangeWith(link);
    if (exchange?.agreement.ids.receiver === part.sender) exchange.take(part);
    else this.proposals.advances.set(link, part);
  }

  private onAdvanceRefused(link: Link, { receiver }: Ids): void {
    this.context.advances.onRefusal(link);
    this.offerAgain(link, receiver);
  }

  /** The partner has refused this proposal or its advance. Part 1 makes it go on, or say `gone`. */
  private offerAgain(link: Link, proposal: Id): void {
    const exchange = this.exchangeWith(link);
    if (exchange?.agreement.ids.sender === proposal) exchange.offerAgain();
  }

  private exchangeWith(link: Link): Exchange | undefined {
    const { activity } = this;
    return activity.name === 'exchanging' && activity.link === link ? activity.exchange : undefined;
  }

  private onPart(link: Link, message: Message<'accept' | 'part1' | 'part2' | 'gone'>): void {
    const { activity } = this;
    const { links } = this.context;
    const ids = { sender: message.receiver, receiver: message.sender };
    const part2 = this.applied.get(keyOf(link, ids));
    if (part2) {
      if (message.kind === 'part1') links.repeat(link, part2);
    } else if (activity.name === 'proposing' && activity.link === link && activity.id === ids.sender) {
      if (message.kind === 'accept')
        this.pair({ link, ids, opening: activity.sent, theirMix: message.mix, advance: activity.advance });
      else if (message.kind === 'part1') activity.early = message;
      else if (message.kind === 'part2') activity.earlyPart2 = message;
      else this.onRefusal(link, { kind: 'later', id: activity.id });
    } else if (
      activity.name === 'exchanging' &&
      keyOf(link, ids) === keyOf(activity.link, activity.exchange.agreement.ids)
    ) {
      if (message.kind === 'gone') this.become({ name: 'idle' });
      else if (message.kind !== 'accept') activity.exchange.take(message);
    } else if (message.kind !== 'gone') links.send(link, { kind: 'gone', ...ids });
  }

  private carryOn(exchange: Exchange): void {
    const { links, emit } = this.context;
    const { link, ids } = exchange.agreement;
    this.activeAt = this.context.links.now;
    try {
      const done = exchange.work();
      if (!done) return;
      this.standing = done.standing;
      this.applied.set(keyOf(link, ids), done.part2);
    } catch (error) {
      this.failures.set(link, (this.failures.get(link) ?? 0) + 1);
      this.abandon(exchange.agreement);
      links.dropFor(error, link.name, 'malformed');
      return;
    }
    this.partners.push(link.name);
    emit({ type: 'count', what: 'exchange' });
    this.become({ name: 'idle' });
    this.putOff.clear();
    this.proposals.announceChange(link);
  }
}

function keyOf(link: Link, { sender, receiver }: Ids): string {
  return `${link.name} ${sender} ${receiver}`;
}
