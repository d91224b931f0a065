// What a member calls for when it takes the chair.
import { LIMITS } from '../roster/limits.js';
import type { Context } from './context.js';
import type { Call } from './messages.js';

function seatsFor({ plan, peers, links, transfers }: Context, unfit: ReadonlySet<number>): number[] {
  const fit = plan.line.order.filter(
    (member) => member !== peers.self && !unfit.has(member) && peers.isReady(member),
  );
  const hasBase = (member: number): boolean => {
    const link = links.named(peers.nameOf(member));
    return link !== undefined && transfers.isMade(link, plan.line.offers(peers.self, member));
  };
  // Whoever still lacks its base transfers sits only if the committee would otherwise be short.
  const chosen = new Set([...fit.filter(hasBase), ...fit]);
  return [peers.self, ...chosen].slice(0, plan.seats);
}

/** It outranks `highest`. Of two that outrank the same, that of the earlier in line ranks higher. */
export function callAfter(
  context: Context,
  highest: number,
  unfit: ReadonlySet<number>,
): Omit<Call, 'sitting'> {
  const { plan, peers, hysteresis } = context;
  const place = plan.line.order.indexOf(peers.self);
  return {
    rank: (Math.floor(highest / LIMITS.members) + 2) * LIMITS.members - 1 - place,
    seats: seatsFor(context, unfit),
    sides: plan.roster.rules.map((rule) => hysteresis.sideOf(rule)),
  };
}
