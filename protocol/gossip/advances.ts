// On a slow line, a proposer sends its Part 1 in advance, which saves a trip in each exchange. It does not know
// the partner's id yet, and gives NO_ID. A member from before format 3 knows no such exchange and says `gone`.
// From then on, that member gets its Part 1 after the agreement.
import type { Link } from '../link/links.js';
import type { Id } from '../link/messages.js';

export class Advances {
  /** With the link id of the life that refused, since the next may be an upgrade. */
  private readonly refusers = new WeakMap<Link, Id>();

  /** On a fast line, the work on an advance for a refused proposal would cost more than the trips. */
  suits(link: Link): boolean {
    return link.timing.isSlowerThanATick && !this.isRefusedBy(link);
  }

  isRefusedBy(link: Link): boolean {
    return this.refusers.get(link) === link.peerId;
  }

  onRefusal(link: Link): void {
    this.refusers.set(link, link.peerId);
  }
}
