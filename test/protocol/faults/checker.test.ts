// Each test plants one defect in the state machine, which the storms must bring to light.
import './cheap.js';
import { afterEach, expect, test, vi } from 'vitest';
import { Exchange } from '../../../protocol/gossip/exchange.js';
import * as mixes from '../../../protocol/gossip/mix.js';
import { Gossip } from '../../../protocol/gossip/pairing.js';
import { GossipRound } from '../../../protocol/gossip/round.js';
import { Hysteresis } from '../../../protocol/hysteresis.js';
import { Links } from '../../../protocol/link/links.js';
import { Node } from '../../../protocol/node.js';
import { standInSuite as suite } from '../stand-ins.js';
import { wrap } from './plant.js';
import { runSeeds } from './storms.js';

afterEach(() => vi.restoreAllMocks());

/** Calls `again` when the Part 2 of a node's last exchange comes a second time. */
function onRepeatedPart2(again) {
  const last = new WeakMap();
  wrap(Gossip.prototype, 'carryOn', (gossip, proceed, exchange) => {
    const before = gossip.standing;
    proceed();
    if (gossip.standing !== before) last.set(gossip, exchange);
  });
  wrap(Gossip.prototype, 'receive', (gossip, proceed, _, { kind, receiver }) => {
    const exchange = last.get(gossip);
    const isRepeat = kind === 'part2' && receiver === exchange?.agreement.ids.sender;
    return isRepeat && gossip.activity.name === 'idle' ? again(gossip, exchange) : proceed();
  });
}

const defects = {
  'a repeated message is applied twice': [
    /applied an exchange twice/,
    () => onRepeatedPart2((gossip, exchange) => gossip.carryOn(exchange)),
  ],
  'a repeated message is applied twice, and nothing says so': [
    /a wrong decision/,
    () =>
      onRepeatedPart2((gossip, exchange) => {
        exchange.own = gossip.standing;
        const { state, mix } = exchange.work().standing;
        gossip.standing = { ...gossip.standing, state, mix: { ...gossip.standing.mix, depth: mix.depth } };
      }),
  ],
  'the mix is merged twice': [
    /error is understated|a wrong decision/,
    () =>
      wrap(Exchange.prototype, 'apply', ({ agreement }, proceed) => {
        const standing = proceed();
        return { ...standing, mix: mixes.merge(standing.mix, agreement.theirMix) };
      }),
  ],
  'two lives of one member are not told apart': [
    /two readings of one member/,
    () => {
      vi.spyOn(Node.prototype, 'mayBeIn').mockReturnValue(false);
      vi.spyOn(mixes, 'conflict').mockReturnValue(false);
    },
  ],
  'hysteresis is forgotten': [
    /a wrong decision/,
    () => vi.spyOn(Hysteresis.prototype, 'remember').mockReturnValue(),
  ],
  'a round ends without a record': [
    /without a record/,
    () => vi.spyOn(GossipRound.prototype, 'end').mockReturnValue(),
  ],
  'a silent neighbour is never called again': [
    /second after the faults/,
    () =>
      vi.spyOn(Links.prototype, 'call').mockImplementation(function (link) {
        if (link.unanswered === 0) this.greet(link, 'call');
      }),
  ],
};

test.each(Object.keys(defects))('the checker notices if %s', (name) => {
  const [complaint, plant] = defects[name];
  plant();
  const run = () => runSeeds({ suite, sizes: [3, 4], seeds: 300 });
  expect(run).toThrow(
    new RegExp(`^seed (\\d+): .*(${complaint.source}).*\\nReplay: SEED=\\1 .*checker.test.ts`),
  );
});
