// What each event costs a simulated node, from the benchmark's times.

import { planOf } from '../../protocol/committee/plan.js';
import type { Suite } from '../../protocol/crypto/suite.js';
import type { Event, Output } from '../../protocol/events.js';
import type { Roster } from '../../protocol/roster/roster.js';
import type { CommitteeCosts, Costs, GossipCosts } from './benchmark.js';
import { insecureSuite } from './insecure-suite.js';
import type { Settings } from './network.js';

export interface Charges {
  suite: Suite;
  /** In milliseconds. It must see every event of the round. */
  of(node: string, event: Event, outputs: Output[], roster: Roster): number;
}

/** A decision and its record. */
const MESSAGES_A_DECISION = 2;

function gossipCharges({ suite, rules }: Settings, { update, decision }: GossipCosts): Charges {
  let hasOpened = false;
  return {
    suite: insecureSuite(suite, () => {
      hasOpened = true;
    }),
    of(_node, event, outputs) {
      // Exchanges compute on timer events, so whoever opens a capsule straight from a message is a helper.
      let ms = hasOpened && event.type === 'message' ? (rules.length * decision) / 2 : 0;
      hasOpened = false;
      for (const output of outputs) {
        if (output.type === 'count' && output.what === 'exchange') ms += update;
        if (output.type === 'decision') ms += decision / 2;
      }
      return ms;
    },
  };
}

function committeeCharges({ suite }: Settings, { message, mask, triples }: CommitteeCosts): Charges {
  const called = new Set<string>();

  /** Messages are sealed, so all this is charged at a member's first. */
  function arithmeticOf(node: string, roster: Roster): number {
    const { line, seats, circuit } = planOf(roster);
    const place = line.order.findIndex((member) => roster.members[member]?.name === node);
    const own = (seats - 1) * mask;
    if (place >= seats) return own;
    const listed = place === 0 ? 0 : roster.members.length * mask;
    return own + listed + ((seats - 1) * circuit(seats).triples * triples) / 1000;
  }

  return {
    suite: insecureSuite(suite, () => {}),
    of(node, event, outputs, roster) {
      let ms = 0;
      for (const { type } of [event, ...outputs]) {
        if (type === 'message' || type === 'send') ms += message;
        if (type === 'decision') ms += MESSAGES_A_DECISION * message;
      }
      if (event.type !== 'message' || called.has(node)) return ms;
      called.add(node);
      return ms + arithmeticOf(node, roster);
    },
  };
}

export function chargesOf(settings: Settings, costs: Costs): Charges {
  return 'update' in costs ? gossipCharges(settings, costs) : committeeCharges(settings, costs);
}
