import type { Suite } from '../crypto/suite.js';
import type { Parts, Protocol } from '../protocol.js';
import type { Membership } from '../roster/membership.js';
import { Advances } from './advances.js';
import { Capsules } from './capsules.js';
import { Keyring } from './keys.js';
import type { Message } from './messages.js';
import { GossipRound } from './round.js';
import { gossipWire } from './wire.js';

export function gossip(parts: Parts<Message>, membership: Membership, suite: Suite): Protocol {
  const { links, transfers, random } = parts;
  const keyring = new Keyring(membership, suite);
  const capsules = new Capsules(keyring, random);
  const context = { ...parts, keyring, capsules, advances: new Advances() };
  return {
    membership,
    digest: keyring.digest,
    wire: gossipWire,
    get isReady(): boolean {
      const [helper] = links.all;
      return (
        (helper === undefined || transfers.toAsk(helper) !== undefined) &&
        links.all.every((link) => links.isUp(link) && keyring.hasRow(link.index))
      );
    },
    addRows: (rows) => keyring.addRows(rows),
    begin: (round, readings, now) => new GossipRound({ ...context, round }, readings, now),
    chore() {
      // While neighbours are still appearing, the first to come would be everyone's choice.
      const isWarmUp = links.round === 0;
      const isTimeToChoose = !isWarmUp || links.all.every(({ name }) => links.online.has(name));
      const helper = isWarmUp ? links.all[0] : links.all.find((link) => links.isUp(link));
      if (isTimeToChoose && helper && links.isUp(helper) && !transfers.hasBegun(helper)) {
        return () => transfers.begin(helper);
      }
      return capsules.isStocked ? undefined : () => capsules.stockOne();
    },
  };
}
