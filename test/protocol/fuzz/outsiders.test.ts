// What someone without the pair's key can send: noise, and copies of real messages, damaged or out of place.
import '../quick-transfers.js';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import * as transfers from '../../../protocol/crypto/base-transfer.js';
import { unseal } from '../../../protocol/crypto/seal.js';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import { effort } from '../effort.js';
import { pairKey, sealedBy } from '../wiretap.js';
import { damaged, damages } from './damage.js';
import { outcomesOf, stage, WHOLE } from './stage.js';

const third = (...pair) => ['n0', 'n1', 'n2'].find((name) => !pair.includes(name));

/** Each gives the claimed sender, the receiver and the bytes, and then the cause of the drop. */
const FORGERIES = {
  reflections: [({ from, to, bytes }) => [to, from, bytes], 'unauthentic'],
  "another pair's messages": [({ from, to, bytes }) => [from, third(from, to), bytes], 'unauthentic'],
  'messages under the wrong name': [({ from, to, bytes }) => [third(from, to), to, bytes], 'unauthentic'],
  "messages under the receiver's name": [({ to, bytes }) => [to, to, bytes], 'stranger'],
  "a stranger's messages": [({ to, bytes }) => ['constructor', to, bytes], 'stranger'],
  'empty messages': [({ from, to }) => [from, to, Buffer.alloc(0)], 'unauthentic'],
  'messages of another network with the same names and keys': [
    ({ sender, from, to, bytes }) => {
      const twin = { ...sender, roster: { ...sender.roster, network: 'other' } };
      return [from, to, sealedBy(twin, to, unseal(pairKey(sender, from, to), bytes))];
    },
    'unauthentic',
  ],
};

const chosen = vi.spyOn(transfers, 'choose');

/** Runs a round, with forgeries just ahead of every real message, and so at every step of every node. */
function roundWith(forge, options) {
  let forged = 0;
  chosen.mockClear();
  const scene = stage({
    ...options,
    meddle(sent, { inject }) {
      const forgeries = forge(sent);
      forged += forgeries.length;
      for (const forgery of forgeries) inject(...forgery);
    },
  });
  const records = scene.run(1);
  const { sent, suiteCalls, drops } = scene;
  const work = { suiteCalls, transfers: chosen.mock.calls.length };
  return { forged, drops, effects: { records, work, sent: sent.map(({ bytes }) => bytes.toString('hex')) } };
}

const calm = roundWith(() => []);

test('an undisturbed round decides, drops nothing, and does work that is counted', () => {
  expect(outcomesOf(calm.effects.records)).toEqual(WHOLE);
  expect(calm.drops).toEqual([]);
  expect(Math.min(...Object.values(calm.effects.work))).toBeGreaterThan(0);
});

test.each(Object.keys(FORGERIES))('%s are dropped and counted, and change nothing', (name) => {
  const [forge, cause] = FORGERIES[name];
  const { forged, drops, effects } = roundWith((sent) => [forge(sent)]);
  expect(drops.map((drop) => drop.cause)).toEqual(Array(forged).fill(cause));
  expect(effects).toEqual(calm.effects);
});

test('so are noise and damaged messages', () => {
  const noise = fc.uint8Array({ maxLength: 400, size: 'max' });
  fc.assert(
    fc.property(fc.array(damages, { minLength: 4 }), noise, (ways, junk) => {
      const { forged, drops, effects } = roundWith(({ from, to, bytes }) =>
        [...ways.map((way) => damaged(bytes, way)), Buffer.from(junk), Buffer.of(1, ...junk)]
          .filter((copy) => !copy.equals(bytes))
          .map((copy) => [from, to, copy]),
      );
      expect(drops.filter(({ cause }) => cause === 'unauthentic' || cause === 'version')).toHaveLength(
        forged,
      );
      expect(effects).toEqual(calm.effects);
    }),
    { seed: 1, numRuns: effort(5, 100) },
  );
});

test('none of them costs a pairing, a group operation or a reply', async () => {
  const options = { suite: await loadSuite('afgh'), changes: { suite: 'afgh' } };
  const { effects } = roundWith(
    (sent) => [
      ...Object.values(FORGERIES).map(([forge]) => forge(sent)),
      [sent.from, sent.to, damaged(sent.bytes, ['flip', sent.bytes.length - 1, 0])],
    ],
    options,
  );
  expect(effects).toEqual(roundWith(() => [], options).effects);
});

test.each([
  [0, 'n0'],
  [4, 'n1'],
  [255, 'n1'],
])('wire version %i from n0 to n1 says to upgrade %s', (version, older) => {
  const { inject, run, drops } = stage();
  inject('n0', 'n1', Buffer.of(version));
  run(0);
  const detail = `the message has wire version ${version}, which this release does not speak: upgrade ${older}`;
  expect(drops).toEqual([{ by: 'n1', type: 'dropped', from: 'n0', cause: 'version', detail }]);
});

test.each([
  ['nobody', []],
  ['one node', [1]],
  ['every node', [0, 1, 2]],
])('replays of an earlier round are dropped and cost no pairing, after a restart of %s', (_, restarted) => {
  const scene = stage();
  const { simulation, memberships, inject, drops } = scene;
  scene.run(1);
  const recorded = [...scene.sent];
  for (const index of restarted) simulation.start(memberships[index]);
  // Quiet, and for nodes that have all restarted, round 1 again.
  simulation.agenda.runUntil(restarted.length === 3 ? 28_000 : 23_000);
  const before = [scene.suiteCalls, scene.exchanges.length, chosen.mock.calls.length];
  drops.length = 0;
  for (const { from, to, bytes } of recorded) inject(from, to, bytes);
  simulation.agenda.runUntil(simulation.agenda.now + 500);
  expect([scene.suiteCalls, scene.exchanges.length, chosen.mock.calls.length]).toEqual(before);
  expect(new Set(drops.map(({ cause }) => cause))).toEqual(new Set(['stale']));
  const ofRounds = recorded.filter(({ kind }) => !['hello', 'offer', 'choice'].includes(kind));
  expect(drops.length).toBeGreaterThanOrEqual(ofRounds.length);
  simulation.records.length = 0;
  simulation.agenda.runUntil(simulation.agenda.now + 9000);
  expect(outcomesOf(simulation.records)).toEqual(WHOLE);
});

test('replays in any order, at any moment of a round, leave its decisions whole', () => {
  const replays = fc.array(fc.tuple(fc.nat(), fc.nat(30)), { minLength: 5, maxLength: 40 });
  fc.assert(
    fc.property(replays, (picks) => {
      let turn = 0;
      const { run } = stage({
        meddle(_, { sent, inject }) {
          const [pick, delay] = picks[turn++ % picks.length];
          const { from, to, bytes } = sent[pick % sent.length];
          // Some replays draw a reply, which would draw the next replay.
          if (turn < 400) inject(from, to, bytes, delay / 3);
        },
      });
      expect([run(1), run(2)].map(outcomesOf)).toEqual([WHOLE, WHOLE]);
    }),
    { seed: 2, numRuns: effort(10, 300) },
  );
});
