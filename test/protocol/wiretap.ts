import { systemRandom } from '../../protocol/crypto/random.js';
import { boxOf, seal, unseal } from '../../protocol/crypto/seal.js';
import { gossipWire } from '../../protocol/gossip/wire.js';
import { memberOf } from '../../protocol/roster/members.js';

const known = new WeakMap();

/** The key of one direction of a link, as the member at either end works it out. */
export function pairKey(membership, from, to) {
  const { roster, name, boxSecret } = membership;
  const keys = known.get(membership) ?? new Map();
  known.set(membership, keys);
  const route = `${from} ${to}`;
  if (!keys.has(route)) {
    const { boxKey } = memberOf(roster, name === from ? to : from);
    keys.set(route, boxOf(boxSecret).keyFor(boxKey, { purpose: 'pair', network: roster.network, from, to }));
  }
  return keys.get(route);
}

export function envelopeOf(membership, from, to, bytes) {
  return gossipWire.decode(unseal(pairKey(membership, from, to), bytes), membership.roster);
}

export function messageOf(membership, from, to, bytes) {
  return envelopeOf(membership, from, to, bytes).read(membership.roster);
}

export function sealedBy(sender, to, plain) {
  return seal(pairKey(sender, sender.name, to), plain, systemRandom);
}

/** A sent message, as a faulty sender might have made it. */
export function altered(sender, to, bytes, changes) {
  const envelope = envelopeOf(sender, sender.name, to, bytes);
  return sealedBy(
    sender,
    to,
    gossipWire.encode(envelope, { ...envelope.read(sender.roster), ...changes }, sender.roster),
  );
}
