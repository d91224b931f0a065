import type { Link } from '../link/links.js';
import type { Id } from '../link/messages.js';
import type { Context } from './context.js';
import type { Message } from './messages.js';

export type Proposal = Message<'propose'>;

/** The proposals that neighbours have made to this node in one round, and its refusals. */
export class Proposals {
  readonly waiting = new Map<Link, Proposal>();
  /** The latest Part 1 that each neighbour has sent in advance. */
  readonly advances = new Map<Link, Message<'part1'>>();
  /** Each neighbour's latest proposal, and the refusal if it got one. */
  private readonly latest = new Map<Link, { id: Id; step: number; refusal?: Buffer }>();
  /** Neighbours that were told `later`, and are owed a `changed`. */
  private readonly toTell = new Set<Link>();

  constructor(private readonly context: Context) {}

  /** A neighbour's steps only ever grow. */
  admit(link: Link, { id, step }: Proposal): 'new' | 'repeated' | 'overtaken' {
    const latest = this.latest.get(link);
    if (latest && step <= latest.step) return id === latest.id ? 'repeated' : 'overtaken';
    this.latest.set(link, { id, step });
    this.waiting.delete(link);
    return 'new';
  }

  /** For a proposal that is in no exchange. If it once was, the neighbour has not heard, and is set free. */
  answerAgain(link: Link, proposal: Proposal): void {
    const { links } = this.context;
    const refusal = this.latest.get(link)?.refusal;
    if (refusal) links.repeat(link, refusal);
    else if (this.waiting.has(link)) links.greet(link);
    else this.sendOn(link, proposal);
  }

  /** To a step past its latest proposal. A neighbour that has taken a leap back has begun its steps afresh. */
  sendOn(link: Link, { id }: Proposal): void {
    this.context.links.send(link, { kind: 'busy', id, step: (this.latest.get(link)?.step ?? 0) + 1 });
  }

  /** With `ownStep`, the neighbour is to catch up. Without, it is to wait for a change. */
  refuse(link: Link, { id, step }: Proposal, ownStep?: number): void {
    const message: Message =
      ownStep === undefined ? { kind: 'later', id } : { kind: 'busy', id, step: ownStep };
    if (message.kind === 'later') this.toTell.add(link);
    this.waiting.delete(link);
    this.latest.set(link, { id, step, refusal: this.context.links.send(link, message) });
    this.context.emit({ type: 'count', what: 'refusal' });
  }

  refuseAll(): void {
    for (const [link, proposal] of this.waiting) this.refuse(link, proposal);
  }

  announceChange(partner: Link): void {
    for (const link of this.toTell) if (link !== partner) this.context.links.send(link, { kind: 'changed' });
    this.toTell.clear();
  }

  forget(link: Link): void {
    this.waiting.delete(link);
    this.advances.delete(link);
    this.latest.delete(link);
  }
}
