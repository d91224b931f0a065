import type { Link } from '../link/links.js';
import type { Parts, Protocol } from '../protocol.js';
import { digestOf } from '../roster/members.js';
import type { Membership } from '../roster/membership.js';
import type { Message } from './messages.js';
import { Nonces } from './nonces.js';
import { Peers } from './peers.js';
import { planOf, SPARE_SEATS } from './plan.js';
import { CommitteeRound } from './round.js';
import { committeeWire, committeeWire3 } from './wire.js';

/** Between sittings, the members get ready for the next: all link up with the bench, and the bench makes its base transfers. */
export function committee(parts: Parts<Message>, membership: Membership): Protocol {
  const { links, transfers } = parts;
  const { roster, name } = membership;
  const self = roster.members.findIndex((member) => member.name === name);
  const digest = digestOf(roster);
  const plan = planOf(roster);
  const { order, offers } = plan.line;
  const everyone = new Peers(links, roster, self);
  const nonces = roster.format < 3 ? undefined : new Nonces(links, parts.random);

  /** The committee and its spares. While members are still appearing, whoever came first would seem to be on it. */
  function bench(): number[] {
    const size = plan.seats + SPARE_SEATS;
    return links.round === 0 ? order.slice(0, size) : everyone.first(order, size);
  }

  function needs(): { names: string[]; fellows: Link[] } {
    const members = bench();
    const isOnBench = members.includes(self);
    const namesOf = (some: number[]): string[] =>
      some.filter((member) => member !== self).map((member) => everyone.nameOf(member));
    return {
      names: namesOf(isOnBench ? order : members),
      fellows: isOnBench ? namesOf(members).flatMap((each) => links.named(each) ?? []) : [],
    };
  }

  return {
    membership,
    digest,
    wire: roster.format < 3 ? committeeWire : committeeWire3,
    get isReady(): boolean {
      const { names, fellows } = needs();
      const isUp = (link: Link | undefined): boolean => link !== undefined && links.isUp(link);
      return (
        names.every((each) => isUp(links.named(each))) &&
        fellows.every((link) => transfers.isMade(link, offers(self, link.index)))
      );
    },
    addRows() {},
    begin(round, readings, now) {
      const peers = new Peers(links, roster, self);
      return new CommitteeRound(
        { round, digest, plan, peers, nonces, columns: new Map(), ...parts },
        readings,
        now,
      );
    },
    chore() {
      const { names, fellows } = needs();
      const strangers = names.filter((each) => !links.hasTried(each) && links.online.has(each));
      if (strangers.length > 0) {
        return () => {
          for (const each of strangers) links.reach(each);
        };
      }
      const next = fellows.find(
        (link) => offers(self, link.index) && links.isUp(link) && !transfers.hasBegun(link),
      );
      // One at a time, so that no node is busy for long.
      return next && !transfers.needsTicks ? () => transfers.begin(next) : undefined;
    },
  };
}
