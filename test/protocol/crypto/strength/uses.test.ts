import '../../quick-transfers.js';
import { describe, expect, test, vi } from 'vitest';
import { Attendance } from '../../../../protocol/committee/attendance.js';
import { TripleMaker } from '../../../../protocol/committee/triples.js';
import { committeeWire, committeeWire3 } from '../../../../protocol/committee/wire.js';
import { garble } from '../../../../protocol/crypto/garble.js';
import { boxOf } from '../../../../protocol/crypto/seal.js';
import { withDefaults } from '../../../../protocol/roster/channel.js';
import { seeded } from '../../../../services/simulator/random.js';
import { record } from '../../privacy/recording.js';
import { simulate } from '../../rig.js';
import { standInSuite } from '../../stand-ins.js';
import { envelopeOf } from '../../wiretap.js';
import { uses } from './uses.js';

vi.mock('../../../../protocol/crypto/garble.js', { spy: true });
vi.mock('../../../../protocol/crypto/seal.js', async (original) => {
  const real = await original();
  return { ...real, boxOf: vi.fn(real.boxOf) };
});

const SEED = 'uses';
const source = seeded(SEED).bytes(2 ** 19);

/** A line mixes slowly, so its nodes use up their stock of capsules. */
function gossipRun() {
  const channels = ['a', 'b'].map((name) => withDefaults({ name, min: 0, max: 100 }));
  const rules = channels.map(({ name }) => ({
    name,
    channel: name,
    direction: 'above',
    threshold: 50,
    hysteresis: 0,
  }));
  const read = () => ({ a: 20, b: 70 });
  const run = record({
    size: 4,
    shape: 'line',
    rounds: 3,
    suite: standInSuite,
    seed: SEED,
    channels,
    rules,
    read,
  });
  const members = new Map(run.memberships.map((membership) => [membership.name, membership]));
  for (const each of run.wire)
    each.header = envelopeOf(members.get(each.from), each.from, each.to, each.bytes);
  return { ...run, circuits: garble.mock.calls.map(([, , offset, context]) => ({ offset, context })) };
}

function committeeRun(wire, changes) {
  const encode = vi.spyOn(wire, 'encode');
  const reviews = [Attendance, TripleMaker].map(({ prototype }) => vi.spyOn(prototype, 'review'));
  const sealed = new Map();
  let events = 0;
  const { simulation } = simulate({
    size: 4,
    seed: SEED,
    changes: { committee: { collusion: 2 }, ...changes },
    read: () => ({ level: 20 }),
    observe(_name, _event, outputs) {
      if (++events > 20_000) throw new Error('the network never comes to rest');
      for (const { type, bytes } of outputs) if (type === 'send') sealed.set(bytes.toString('hex'), bytes);
    },
  });
  simulation.agenda.runUntil(5 * changes.period);
  const [attendances, makers] = reviews.map(({ mock }) => [...new Set(mock.contexts)]);
  for (const review of reviews) review.mockRestore();
  const { calls, results } = boxOf.mock;
  return {
    wire: encode.mock.calls.map(([header, message]) => ({ header, message })),
    sealed: [...sealed.values()],
    attendances,
    makers,
    secretOf: (key) => calls[results.findIndex(({ value }) => value.boxKey === key.toString('base64url'))][0],
  };
}

const RUNS = {
  gossip: gossipRun,
  // Long enough for every link to be renewed.
  committee: () => committeeRun(committeeWire, { period: 15 * 60_000 }),
  groups: () => committeeRun(committeeWire3, { period: 10_000, groupSize: 4 }),
};
const traces = new Map();

/** Where in the source's stream each row's values lie, and how many values of the run lay claim to each byte. */
function traceOf(runName) {
  if (traces.has(runName)) return traces.get(runName);
  const trace = { run: RUNS[runName](), places: {}, claims: new Uint16Array(source.length) };
  for (const [name, { run = 'gossip', find }] of Object.entries(uses)) {
    if (run !== runName) continue;
    trace.places[name] = find(trace.run).map((value) => ({
      length: value.length,
      start: source.indexOf(value),
    }));
    for (const { start, length } of trace.places[name])
      for (let i = 0; start >= 0 && i < length; i++) trace.claims[start + i]++;
  }
  traces.set(runName, trace);
  return trace;
}

describe.each(Object.entries(uses))('%s', (name, { run = 'gossip', bytes }) => {
  test('comes whole from the source, from bytes that serve nothing else', () => {
    const { places, claims } = traceOf(run);
    const values = places[name];
    expect(values.length).toBeGreaterThanOrEqual(4);
    for (const { start, length } of values) {
      expect(length).toBe(bytes);
      expect(start, 'its place in the source').toBeGreaterThanOrEqual(0);
      expect(Math.max(...claims.subarray(start, start + length)), 'uses of its bytes').toBe(1);
    }
  });
});

describe("each circuit's context", () => {
  test('names the link, the base transfers, the question, the round and the rule', () => {
    const { wire, circuits } = traceOf('gossip').run;
    const expected = wire
      .filter(({ message }) => message.kind === 'question')
      .flatMap(({ header: { from, to, round }, message: { base, id, rules } }) =>
        rules.map(({ rule }) => `${from}${to}${base}${id} ${round} ${rule}`),
      );
    expect(expected).toHaveLength(4 * 3 * 2);
    expect(circuits.map(({ context }) => context).sort()).toEqual(expected.sort());
  });
});
