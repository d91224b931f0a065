// Bad input at a committee, from outsiders and from members, in wire versions 2 and 3.
import '../quick-transfers.js';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { committeeWire, committeeWire3 } from '../../../protocol/committee/wire.js';
import { systemRandom } from '../../../protocol/crypto/random.js';
import { sealFor } from '../../../protocol/link/sealing.js';
import { digestOf } from '../../../protocol/roster/members.js';
import { effort } from '../effort.js';
import { level } from '../faults/world.js';
import { simulate } from '../rig.js';
import { heard } from '../tap.js';
import { damaged, damages } from './damage.js';
import { decoderChecks } from './decoder.js';
import { outcomesOf } from './stage.js';

const WHOLE = Array(4).fill([true, 4]);

/** Four real nodes, of which three sit. `meddle` sees each message as it is sent. */
function stageOn(changes, meddle) {
  const [sent, drops] = [[], []];
  const inject = (from, to, bytes, delay = 0.5) =>
    network.simulation.tell(to, { type: 'message', from, bytes }, delay);
  /** As a faulty member would, ahead of what it really sends. */
  function say(from, to, message, way) {
    const { links, protocol } = network.simulation.running.get(from).node;
    const link = links.named(to);
    const header = { from: link.ownId, to: link.peerId, round: links.round, digest: protocol.digest };
    const plain = protocol.wire.encode(header, message, protocol.membership.roster);
    const start = protocol.wire.encode(header, { kind: 'absent' }, protocol.membership.roster).length - 1;
    const body = plain.subarray(start);
    const faulty = Buffer.concat([plain.subarray(0, start), way ? damaged(body, way) : body]);
    inject(from, to, sealFor(link, faulty, message.kind === 'hello', systemRandom));
  }
  const network = simulate({
    size: 4,
    changes: {
      committee: { collusion: 2 },
      channels: [{ ...level, resolution: 1, tolerance: 2 }],
      ...changes,
    },
    read: () => ({ level: 5 }),
    route(from, to, bytes) {
      sent.push({ from, to, bytes });
      meddle?.(sent.at(-1), { inject, say, sent });
      return [1];
    },
    observe: (_, __, outputs) => drops.push(...outputs.filter(({ type }) => type === 'dropped')),
  });
  return { ...network, sent, drops };
}

const longer = (key) => (message) => ({ [key]: Buffer.concat([message[key], Buffer.of(0)]) });

describe.each([
  {
    version: 2,
    wire: committeeWire,
    kinds: 19,
    faults: [['a byte too many', 'opened', longer('bits'), 'another circuit']],
  },
  {
    version: 3,
    wire: committeeWire3,
    kinds: 21,
    changes: { groupSize: 4 },
    faults: [
      ['a nonce too many', 'call', ({ nonces }) => ({ nonces: [...nonces, ...nonces] }), 'out of range'],
      ['a long nonce', 'nonce', longer('nonce'), 'left over'],
      ['a short nonce', 'contribute', ({ nonce }) => ({ nonce: nonce.subarray(1) }), 'cut short'],
    ],
  },
])('in wire version $version', ({ version, wire, kinds, changes, faults }) => {
  const stage = (meddle) => stageOn(changes, meddle);
  const calm = stage();
  const calmRecords = calm.run(1);
  const { roster } = calm.memberships[0];

  /** One message of each kind, given the call of the sitting that it is to belong to. */
  function samplesFor({ sitting, rank, sides }) {
    const run = { sitting, revision: 0 };
    const usual = new Map(calm.sent.map(({ bytes }) => [heard(bytes).kind, { ...heard(bytes), sitting }]));
    return [
      ...usual.values(),
      { kind: 'pass', sitting },
      { kind: 'outdated', sitting, sides },
      { kind: 'adjourned', sitting, rank },
      { kind: 'absent' },
      { kind: 'poll', sitting, rank },
      { kind: 'object', ...run, members: [1] },
      { kind: 'unreachable', sitting, member: 2 },
      { kind: 'no-base', ...run, nonce: Buffer.alloc(16) },
      ...(version < 3 ? [] : [{ kind: 'opened', ...run, layer: 0, bits: Buffer.of(0) }]),
    ];
  }

  const calmMessages = calm.sent.map(({ bytes }) => heard(bytes));
  const calmCall = calmMessages.find(({ kind }) => kind === 'call');
  const samples = samplesFor(calmCall);

  test('the decoder reads back every kind, and refuses damaged bytes or gives what can be written and read again', () => {
    const id = '0123456789abcdef';
    const plains = samples.map((each) =>
      wire.encode({ from: id, to: id, round: 1, digest: digestOf(roster) }, each, roster),
    );
    const { readBack, readDamaged } = decoderChecks(wire, roster, plains);
    expect(readBack()).toBe(kinds);
    const seen = readDamaged(effort(600, 50_000));
    expect(Math.min(seen.refused, seen.read)).toBeGreaterThan(50);
  });

  test.each([
    ['no seat', 'call', () => ({ seats: [] }), 'is empty'],
    [
      'a member seated twice',
      'call',
      ({ seats: [chair, seat] }) => ({ seats: [chair, seat, seat] }),
      'twice',
    ],
    ['a seat too many', 'call', () => ({ seats: [0, 1, 2, 3] }), 'out of range'],
    ['another chair', 'call', ({ seats }) => ({ seats: seats.toReversed() }), 'only its chair'],
    ['a reading for no channel', 'contribute', () => ({ flags: 2 }), 'out of range'],
    [
      'a mask too few',
      'contribute',
      ({ receipts }) => ({ receipts: receipts.slice(1) }),
      'another committee',
    ],
    ['a member listed twice', 'list', ({ entries }) => ({ entries: [entries[0], entries[0]] }), 'twice'],
    ['a stranger', 'list', ({ entries }) => ({ entries: [{ ...entries[0], member: 4 }] }), 'out of range'],
    ['a byte too many', 'columns', longer('columns'), 'another circuit'],
    ['a byte too many', 'corrections', longer('bits'), 'another circuit'],
    ['a byte too many', 'share', longer('bits'), 'another circuit'],
    ['a bit for no rule', 'result', longer('bits'), 'left over'],
    ...faults,
  ])('%s (%s) is dropped and counted, and the round is whole', (_, kind, change, detail) => {
    let culprit;
    const { run, drops } = stage(({ from, to, bytes }, { say }) => {
      if (culprit || heard(bytes).kind !== kind) return;
      culprit = from;
      say(from, to, { ...heard(bytes), ...change(heard(bytes)) });
    });
    expect(outcomesOf(run(1))).toEqual(WHOLE);
    expect(drops).toMatchObject([
      { from: culprit, cause: 'malformed', detail: expect.stringContaining(detail) },
    ]);
  });

  test('noise, damaged copies and reflections are dropped and counted, and change no record', () => {
    fc.assert(
      fc.property(
        fc.array(damages, { minLength: 3, maxLength: 6 }),
        fc.uint8Array({ maxLength: 200 }),
        (ways, junk) => {
          let forged = 0;
          const { run, drops } = stage(({ from, to, bytes }, { inject }) => {
            const copies = [
              ...ways.map((way) => damaged(bytes, way)),
              Buffer.from(junk),
              Buffer.of(version, ...junk),
            ];
            const forgeries = copies.filter((copy) => !copy.equals(bytes)).map((copy) => [from, to, copy]);
            // An unknown session draws one hello a tick, which would draw the next forgery for ever.
            if (forged > 3000) return;
            for (const forgery of [...forgeries, [to, from, bytes]]) inject(...forgery);
            forged += forgeries.length + 1;
          });
          expect(run(1)).toEqual(calmRecords);
          expect(drops.filter(({ cause }) => cause !== 'malformed')).toHaveLength(forged);
        },
      ),
      { seed: 1, numRuns: effort(2, 100) },
    );
  });

  test('replays in any order, at any moment of a round, leave its decisions whole', () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(), fc.nat(30)), { minLength: 5, maxLength: 40 }), (picks) => {
        let turn = 0;
        const { run } = stage((_, { sent, inject }) => {
          const [pick, delay] = picks[turn++ % picks.length];
          const { from, to, bytes } = sent[pick % sent.length];
          if (turn < 400) inject(from, to, bytes, delay / 3);
        });
        expect([run(1), run(2)].map(outcomesOf)).toEqual([WHOLE, WHOLE]);
      }),
      { seed: 2, numRuns: effort(3, 300) },
    );
  });

  // A member that sends wrong numbers can falsify that round, as the model allows. It must do no more.
  test('whatever a member seals, at whatever step, every node ends the round, and the next is whole', () => {
    const ofSittings = samples
      .map(({ kind }) => kind)
      .filter((kind) => !['hello', 'offer', 'choice'].includes(kind));
    const lies = fc.record({
      step: fc.nat(calmMessages.filter(({ kind }) => ofSittings.includes(kind)).length),
      kind: fc.constantFrom(undefined, ...ofSittings),
      way: fc.option(damages, { nil: undefined, freq: 3 }),
      isReversed: fc.boolean(),
    });
    let drops = 0;
    fc.assert(
      fc.property(fc.array(lies, { minLength: 4, maxLength: 12 }), (planned) => {
        let [call, step] = [calmCall, 0];
        const scene = stage(({ from, to, bytes }, { say }) => {
          const honest = heard(bytes);
          if (honest.round !== 1 || !ofSittings.includes(honest.kind)) return;
          if (honest.kind === 'call') call = honest;
          for (const { kind, way, isReversed } of planned.filter((lie) => lie.step === step)) {
            const message = kind ? samplesFor(call).find((each) => each.kind === kind) : honest;
            say(...(isReversed ? [to, from] : [from, to]), message, way);
          }
          step++;
        });
        expect(outcomesOf(scene.run(2))).toEqual(WHOLE);
        expect(scene.simulation.records).toHaveLength(8);
        expect(scene.drops.length).toBeLessThan(300);
        drops += scene.drops.length;
      }),
      { seed: 3, numRuns: effort(12, 2000), endOnFailure: true },
    );
    expect(drops).toBeGreaterThan(10);
  });

  // A wrong half of a session key, or a wrong serial, can cut that one link until either end restarts.
  test('damage under the seal of a hello or of base transfers throws nothing, and every round ends', () => {
    const faults = fc.array(fc.tuple(fc.nat(40), damages), { minLength: 3, maxLength: 8 });
    fc.assert(
      fc.property(faults, (planned) => {
        let step = 0;
        const scene = stage(({ from, to, bytes }, { say }) => {
          for (const [at, way] of planned) if (at === step) say(from, to, heard(bytes), way);
          step++;
        });
        scene.run(2);
        expect(scene.simulation.records.filter(({ round }) => round === 1)).toHaveLength(4);
      }),
      { seed: 4, numRuns: effort(3, 500), endOnFailure: true },
    );
  });
});
