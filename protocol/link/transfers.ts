import { type ChosenSeeds, choose, type Offer, offer, type SeedPairs } from '../crypto/base-transfer.js';
import type { Random } from '../crypto/random.js';
import type { Link, Links } from './links.js';
import type { Id, LinkMessage } from './messages.js';

type Asking = { id: Id } & ({ offer: Offer; sent: Buffer; isFresh: boolean } | { pairs: SeedPairs });

/** The base transfers with each neighbour, in each direction. They last until either side restarts. */
export class Transfers {
  private readonly asking = new WeakMap<Link, Asking>();
  private readonly helping = new WeakMap<Link, ChosenSeeds & { id: Id; sent: Buffer }>();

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
    const sent = this.links.send(link, { kind: 'offer', id, point: made.point });
    this.asking.set(link, { id, offer: made, sent, isFresh: true });
  }

  toAsk(link: Link): { id: Id; pairs: SeedPairs } | undefined {
    const asking = this.asking.get(link);
    return asking && 'pairs' in asking ? asking : undefined;
  }

  toHelp(link: Link, id: Id): ChosenSeeds | undefined {
    const helping = this.helping.get(link);
    return helping?.id === id ? helping : undefined;
  }

  receive(link: Link, message: LinkMessage): void {
    if (message.kind === 'offer') this.onOffer(link, message);
    else if (message.kind === 'choice') this.onChoice(link, message);
  }

  private onOffer(link: Link, { id, point }: LinkMessage<'offer'>): void {
    const known = this.helping.get(link);
    if (known?.id === id) {
      this.links.repeat(link, known.sent);
      return;
    }
    const { points, ...chosen } = choose(point, this.random);
    this.helping.set(link, { ...chosen, id, sent: this.links.send(link, { kind: 'choice', id, points }) });
  }

  private onChoice(link: Link, { id, points }: LinkMessage<'choice'>): void {
    const asking = this.asking.get(link);
    if (asking?.id !== id || !('offer' in asking)) return;
    this.asking.set(link, { id, pairs: asking.offer.complete(points) });
  }

  forgetAsking(link: Link): void {
    this.asking.delete(link);
  }

  forget(link: Link): void {
    this.asking.delete(link);
    this.helping.delete(link);
  }

  get needsTicks(): boolean {
    return this.links.all.some((link) => this.hasBegun(link) && !this.toAsk(link) && this.links.isUp(link));
  }

  tick(): void {
    for (const link of this.links.all) {
      const asking = this.asking.get(link);
      if (!asking || !('offer' in asking) || !this.links.isUp(link)) continue;
      if (!asking.isFresh) this.links.retry(link, asking.sent);
      asking.isFresh = false;
    }
  }
}
