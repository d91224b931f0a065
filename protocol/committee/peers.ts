import { at } from '../crypto/bytes.js';
import type { Link, Links } from '../link/links.js';
import { NO_ID } from '../link/messages.js';
import type { Wait } from '../link/timing.js';
import type { Roster } from '../roster/roster.js';
import type { Message } from './messages.js';

/** Undefined for a message that a node sent itself, which is never lost. One that is held has no bytes yet. */
export type Sent = { link: Link; message: Message; wait: Wait; bytes?: Buffer } | undefined;

/** The members as one node sees them, by their places in the roster. It is one of them, so a chair's own seat is like any other. */
export class Peers {
  /** Members that take no part in the rest of the round. */
  readonly absent = new Set<number>();
  /** What this node has sent itself. */
  readonly inbox: Message[] = [];

  constructor(
    private readonly links: Links<Message>,
    private readonly roster: Roster,
    readonly self: number,
  ) {}

  nameOf(member: number): string {
    return at(this.roster.members, member).name;
  }

  /** The link, once messages can go on it. Asking begins to make it. */
  linkTo(member: number): Link | undefined {
    const link = this.links.reach(this.nameOf(member));
    return link?.peerId === NO_ID ? undefined : link;
  }

  canSendTo(member: number): boolean {
    return member === this.self || this.linkTo(member) !== undefined;
  }

  /** Online, and for all that is known on this roster and in this round. */
  isPresent(member: number): boolean {
    const { links } = this;
    if (member === this.self || this.absent.has(member)) return !this.absent.has(member);
    const name = this.nameOf(member);
    const link = links.named(name);
    return links.online.has(name) && (link ? links.agrees(link) : !links.hasTried(name));
  }

  /** Present, and not known to be silent. */
  isReady(member: number): boolean {
    const link = this.links.named(this.nameOf(member));
    return this.isPresent(member) && !(link && this.links.isSilent(link));
  }

  /** The first so many in that order that are ready. */
  first(order: number[], count: number): number[] {
    const found: number[] = [];
    for (const member of order) if (this.isReady(member) && found.push(member) === count) break;
    return found;
  }

  send(member: number, message: Message): Sent {
    if (member === this.self) this.inbox.push(message);
    const sent = this.hold(member, message);
    if (sent) this.post(sent);
    return sent;
  }

  /** For a message that the member should do without. It goes only on a `retry`. */
  hold(member: number, message: Message): Sent {
    const link = member === this.self ? undefined : this.linkTo(member);
    return link && { link, message, wait: this.links.newWait() };
  }

  /** For a member that asks again. With nothing to repeat, it gets a sign of life. */
  answerAgain(member: number, sent: Sent): void {
    const link = this.links.named(this.nameOf(member));
    if (sent) this.post(sent);
    else if (link) this.links.greet(link);
  }

  /** For each tick in which a member has not answered. */
  retry(sent: Sent): void {
    if (sent?.bytes) this.links.retry(sent.link, sent.bytes);
    else if (sent && this.links.isOverdue(sent.link, sent.wait)) this.post(sent);
  }

  private post(sent: NonNullable<Sent>): void {
    if (sent.bytes) this.links.repeat(sent.link, sent.bytes);
    else sent.bytes = this.links.send(sent.link, sent.message);
  }
}
