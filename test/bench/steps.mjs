// The protocol's steps, one at a time and on one core.
import { hash } from 'node:crypto';
import { maskOf } from '../../dist/protocol/committee/shares.js';
import { afgh } from '../../dist/protocol/crypto/afgh.js';
import { choose, offer } from '../../dist/protocol/crypto/base-transfer.js';
import { nobleBls } from '../../dist/protocol/crypto/bls-noble.js';
import { request, respond } from '../../dist/protocol/crypto/extension.js';
import { systemRandom as random } from '../../dist/protocol/crypto/random.js';
import { seal, unseal } from '../../dist/protocol/crypto/seal.js';
import { loadSuite } from '../../dist/protocol/crypto/suites.js';
import { Capsules } from '../../dist/protocol/gossip/capsules.js';
import { answer, ask, widthOf } from '../../dist/protocol/gossip/comparison.js';
import { Keyring } from '../../dist/protocol/gossip/keys.js';
import { drawPads, firstState, part1, part2, part3 } from '../../dist/protocol/gossip/update.js';
import { withDefaults } from '../../dist/protocol/roster/channel.js';
import { Simulation, simulatedMemberships } from '../../dist/services/simulator/network.js';
import { laps, timeOf } from './timing.mjs';

const suites = {
  afgh: await loadSuite('afgh'),
  p256: await loadSuite('p256'),
  'afgh-noble': afgh(nobleBls),
};
const channel = withDefaults({ name: 'level', min: 0, max: 100 });
const ms = (name, value) => ({ name, value, unit: 'ms' });
const bytes = (name, value) => ({ name, value, unit: 'B' });

/** Both engines take the same keys, and the quick one makes them. */
function meshOf(label, size) {
  const [suite] = label.split('-');
  const rules = [{ name: 'high', channel: 'level', direction: 'above', threshold: 50, hysteresis: 0 }];
  const settings = {
    network: 'bench',
    version: 1,
    period: 10_000,
    suite,
    mode: 'dealer',
    minContributors: 3,
  };
  const names = Array.from({ length: size }, (_, i) => `n${i}`);
  return simulatedMemberships({ ...settings, channels: [channel], rules }, names, 'mesh', suites[suite], 1);
}

const capsulesOf = (label, size) =>
  meshOf(label, size).map((membership) => new Capsules(new Keyring(membership, suites[label]), random));

function heldFrom(label, nodes, maker) {
  const { capsule, check } = nodes[maker].make(1);
  return { capsule: suites[label].hold(capsule), maker, isShifted: false, check };
}

export function* primitives() {
  const [key, plain] = [random(32), random(700)];
  yield ms(
    'sha-256',
    timeOf(() => hash('sha256', key)),
  );
  yield ms(
    'seal-and-unseal',
    timeOf(() => unseal(key, seal(key, plain, random))),
  );
  for (const [label, suite] of Object.entries(suites)) {
    const [maker, reader] = ['k', 'j'].map((name) => suite.keyPair(name, random(32)));
    const rekey = maker.delegate(reader);
    const steps = laps((lap) => {
      maker.delegate(reader);
      lap('delegate');
      const { capsule } = maker.encapsulate(random);
      lap('encapsulate');
      const held = suite.hold(capsule);
      lap('check-capsule');
      const reencrypted = held.reencrypt(rekey);
      lap('re-encrypt');
      reader.open(reencrypted, maker);
      lap('check-and-open');
    });
    for (const [step, value] of Object.entries(steps))
      if (step !== 'total') yield ms(`${step}/${label}`, value);
  }
}

/** Node 0 meets each neighbour in turn. Only its own work is timed, and none of it is done ahead. */
function updateOf(label, neighbours) {
  const nodes = capsulesOf(label, neighbours + 1);
  const [self] = nodes;
  const state = firstState([123_456n]);
  let turn = 0;
  function update(lap) {
    const [last, partner] = [turn, ++turn].map((each) => 1 + (each % neighbours));
    const held = heldFrom(label, nodes, last);
    const handed = nodes[partner].handOn(heldFrom(label, nodes, last), 0);
    const theirs = nodes[partner].make(1);
    lap();
    const pads = drawPads(random, 1);
    part1(state, pads);
    self.handOn(held, partner);
    lap('part-1');
    const opened = self.open(handed, 1);
    const combined = part2(state, state, opened, self.make(1).masks);
    lap('part-2');
    part3(state, state, opened, pads, combined);
    suites[label].hold(theirs.capsule);
    lap('part-3');
  }
  for (let i = 0; i < neighbours; i++) update(() => {});
  return laps(update);
}

export function* updates() {
  for (const label of Object.keys(suites)) {
    const { total, ...parts } = updateOf(label, 3);
    for (const [part, value] of Object.entries(parts)) yield ms(`update-${part}/${label}`, value);
    yield ms(`update/${label}`, total);
    if (label !== 'afgh-noble') yield ms(`update-30-neighbours/${label}`, updateOf(label, 30).total);
  }
}

/** At the exponent that a round of ten reaches, and at the largest. */
export function* decisions() {
  let pairs;
  let chosen;
  yield ms(
    'base-transfers',
    timeOf(() => {
      const made = offer(random);
      chosen = choose(made.point, random);
      pairs = made.complete(chosen.points);
    }),
  );
  function compare(exponent) {
    const comparison = {
      direction: 'above',
      width: widthOf(channel, exponent),
      context: random(32).toString('hex'),
    };
    const [mask] = drawPads(random, 1);
    const asked = ask(comparison, pairs, { threshold: 1n, numerator: mask + 2n, denominator: 1n });
    if (!asked.read(answer(comparison, chosen, { columns: asked.columns, mask }, random)))
      throw new Error('2 > 1');
  }
  yield ms(
    'circuit',
    timeOf(() => compare(15)),
  );
  yield ms(
    'circuit-widest',
    timeOf(() => compare(127)),
  );
  for (const label of ['afgh', 'p256']) {
    const nodes = capsulesOf(label, 3);
    const held = heldFrom(label, nodes, 1);
    yield ms(
      `decision/${label}`,
      timeOf(() => {
        nodes[2].open(nodes[0].handOn(held, 2), 1);
        compare(15);
      }),
    );
  }
}

export function* sittingSteps() {
  const [key, agenda] = [random(32), random(32).toString('hex')];
  const entry = { member: 0, flags: 1, salt: random(16) };
  yield ms(
    'mask/committee',
    timeOf(() => maskOf(key, agenda, entry, 1)),
  );

  const made = offer(random);
  const chosen = choose(made.point, random);
  const pairs = made.complete(chosen.points);
  // Two products for each of 1,024 triples.
  const bits = random(256);
  const bothSeats = timeOf(() => {
    const { columns, finish } = request(pairs, agenda, bits);
    finish(respond(chosen, agenda, columns, bits).corrections);
  });
  yield ms('triples/committee', bothSeats / 2 / 1.024);
}

/** The second round of ten nodes, with all messages as sealed. */
export function* traffic() {
  for (const label of ['afgh', 'p256']) {
    const nodes = capsulesOf(label, 3);
    const handed = nodes[0].handOn(heldFrom(label, nodes, 1), 2);
    const { capsule, check } = nodes[0].make(1);
    const carried = [handed.reencrypted, handed.check, capsule, check].reduce(
      (sum, { length }) => sum + length,
      0,
    );
    yield bytes(`capsules-and-numerators/${label}`, carried + 2 * 32);

    const sent = [];
    const route = (_from, _to, { length }) => (sent.push(length) ? [1] : []);
    const simulation = new Simulation({ seed: 1, suite: suites[label], read: () => ({ level: 60 }), route });
    for (const membership of meshOf(label, 10)) simulation.start(membership);
    simulation.agenda.runUntil(14_999);
    sent.length = 0;
    simulation.agenda.runUntil(24_999);
    yield bytes(`sent-by-a-node-in-a-round-of-10/${label}`, sent.reduce((sum, length) => sum + length) / 10);
    yield {
      name: `sent-by-a-node-in-a-round-of-10-count/${label}`,
      value: sent.length / 10,
      unit: 'messages',
    };
  }
}
