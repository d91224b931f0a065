import { hash } from 'node:crypto';
import { type ChosenSeeds, choose, type Offer, offer, type SeedPairs } from '../crypto/base-transfer.js';
import type { Random } from '../crypto/random.js';
import type { Link, Links } from './links.js';
import type { Id, LinkMessage } from './messages.js';
import { ID_BYTES } from './messages.js';
import type { Wait } from './timing.js';

interface Sent {
  message: LinkMessage;
  bytes: Buffer;
}

interface Asking {
  /** Stays in use while a renewal is open. */
  made?: { id: Id; pairs: SeedPairs } | undefined;
  open?: { id: Id; offer: Offer; sent: Sent; wait: Wait };
}

interface Helping extends ChosenSeeds {
  id: Id;
  offer: LinkMessage<'offer'>;
  sent: Sent;
}

/**
 * The base transfers with each neighbour, in each direction. They last until either side restarts or renews.
 * From wire version 2 they are named by their transcript, so two ends that hold different ones cannot miss it.
 */
export class Transfers {
  private readonly asking = new WeakMap<Link, Asking>();
  /** The latest two, the newer first. */
  private readonly helping = new WeakMap<Link, Helping[]>();
  private offers = 0;

  constructor(
    private readonly links: Links,
    private readonly random: Random,
  ) {}

  hasBegun(link: Link): boolean {
    return this.asking.has(link);
  }

  begin(link: Link): void {
    const id = this.links.newId();
    const made = offer(this.random);
    const serial = link.sessions && ++this.offers;
    const sent = this.send(link, { kind: 'offer', id, point: made.point, serial });
    this.asking.set(link, {
      made: this.toAsk(link),
      open: { id, offer: made, sent, wait: this.links.newWait() },
    });
  }

  renew(link: Link): void {
    if (this.toAsk(link)) this.begin(link);
  }

  /** Stops using those that an open offer is to replace. */
  retire(link: Link): void {
    const asking = this.asking.get(link);
    if (asking?.open) asking.made = undefined;
  }

  toAsk(link: Link): { id: Id; pairs: SeedPairs } | undefined {
    return this.asking.get(link)?.made;
  }

  toHelp(link: Link, id: Id): ChosenSeeds | undefined {
    return this.helping.get(link)?.find((helping) => helping.id === id);
  }

  /** In the direction in which this node asks, or the other. */
  isMade(link: Link, isAsker: boolean): boolean {
    return isAsker ? this.toAsk(link) !== undefined : this.helping.has(link);
  }

  receive(link: Link, message: LinkMessage): void {
    if (message.kind === 'offer') this.onOffer(link, message);
    else if (message.kind === 'choice') this.onChoice(link, message);
  }

  private send(link: Link, message: LinkMessage): Sent {
    return { message, bytes: this.links.send(link, message) };
  }

  /** These are repeated past any round's end, and so could be left sealed for a session that the other end lacks. */
  private sendAgain(link: Link, { message, bytes }: Sent): void {
    if (link.sessions) this.links.send(link, message);
    else this.links.repeat(link, bytes);
  }

  private nameOf(link: Link, id: Id, point: Buffer, points: Buffer[]): Id {
    return link.sessions ? hash('sha256', Buffer.concat([point, ...points])).slice(0, 2 * ID_BYTES) : id;
  }

  /** A late duplicate must not replace what the other end has moved on to. */
  private isSuperseded({ serial }: LinkMessage<'offer'>, latest: Helping): boolean {
    return serial !== undefined && serial <= (latest.offer.serial ?? 0);
  }

  private onOffer(link: Link, offer: LinkMessage<'offer'>): void {
    const [latest] = this.helping.get(link) ?? [];
    if (latest?.offer.id === offer.id) this.sendAgain(link, latest.sent);
    else if (latest && this.isSuperseded(offer, latest))
      this.links.drop(link.name, 'stale', 'a later offer has superseded this one');
    else {
      const { points, ...chosen } = choose(offer.point, this.random);
      const sent = this.send(link, { kind: 'choice', id: offer.id, points });
      const id = this.nameOf(link, offer.id, offer.point, points);
      this.helping.set(link, [{ ...chosen, id, offer, sent }, ...(latest ? [latest] : [])]);
    }
  }

  private onChoice(link: Link, { id, points }: LinkMessage<'choice'>): void {
    const open = this.asking.get(link)?.open;
    if (open?.id !== id) return;
    const pairs = open.offer.complete(points);
    this.asking.set(link, { made: { id: this.nameOf(link, id, open.offer.point, points), pairs } });
  }

  forgetAsking(link: Link): void {
    this.asking.delete(link);
  }

  forget(link: Link): void {
    this.asking.delete(link);
    this.helping.delete(link);
  }

  /** An offer is out, to a neighbour that can answer. */
  get needsTicks(): boolean {
    return this.links.all.some((link) => this.asking.get(link)?.open && this.links.isUp(link));
  }

  tick(): void {
    for (const link of this.links.all) {
      const open = this.asking.get(link)?.open;
      if (open && this.links.isUp(link) && this.links.isOverdue(link, open.wait))
        this.sendAgain(link, open.sent);
    }
  }
}
