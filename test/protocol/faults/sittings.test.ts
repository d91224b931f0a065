// One fault at a time, on a committee. Round r begins at 10·r − 5 seconds.
import './cheap.js';
import { expect, test } from 'vitest';
import { settings } from '../rig.js';
import { standInSuite as suite } from '../stand-ins.js';
import { heard } from '../tap.js';
import { CALM, World } from './world.js';

const [high] = settings.rules;

/** After a calm first round. `sent` has what is sent from then on, but no repeats. */
function network({ size = 5, collusion = 2, rule = high, levels = [] } = {}) {
  const world = new World({ seed: 1, suite, size, changes: { committee: { collusion }, rules: [rule] } });
  world.readingsOf = (_, round) => ({ level: levels[round - 1] ?? 5 });
  world.startAll().agenda.runUntil(14_000);
  const sent = new Map();
  const { route } = world;
  world.route = (from, to, bytes) => {
    sent.set(bytes, { from, to, ...heard(bytes) });
    return world.delayOf?.(sent.get(bytes)) ?? route.call(world, from, to, bytes);
  };
  return { world, line: world.line, sent: (kind) => [...sent.values()].filter((each) => each.kind === kind) };
}

const outcomes = (records) => records.map((r) => [r.decision, r.contributors, r.partners]);
const all = (count, ...outcome) => Array(count).fill(outcome);
const cut = (world, isCut) => Object.assign(world, { weather: { ...CALM, isCut } });

test('a contributor that does not answer is left out after a quarter of the period, and named', () => {
  const { world, line } = network({ rule: { ...high, of: 'total' } });
  cut(world, (from) => from === line[4]);
  const record = world.finish(2).find(({ node }) => node === line[0]);
  expect(record).toMatchObject({
    decision: null,
    reason: `too few readings: 4 of the 5 needed; not heard from: ${line[4]}`,
    ms: 2500,
  });
});

test('where two seats cannot reach each other, another sits in the same round', () => {
  const { world, line } = network();
  cut(world, (...pair) => pair.includes(line[1]) && pair.includes(line[2]));
  const records = world.finish(2);
  expect(outcomes(records)).toEqual(all(5, true, 5, records[0].partners));
  expect(records[0].partners).toContain(line[3]);
});

test('a reading goes into three sittings at most, each time under a fresh salt', () => {
  const { world, line, sent } = network({ size: 6, collusion: 1 });
  world.censor = (_, __, { kind }) => kind === 'share';
  expect(world.finish(2).map(({ decision }) => decision)).toEqual(Array(6).fill(null));
  const own = sent('contribute').filter(({ from, round }) => from === line[5] && round === 2);
  expect(new Set(own.map(({ salt }) => salt.toString('hex'))).size).toBe(3);
  expect(own).toHaveLength(3);
  world.calm();
  world.recover();
});

/** The chair dies as it sends its result. */
function loseChair(world, chair) {
  world.traps.add((name, kinds) => {
    if (name === chair && kinds.includes('result')) world.simulation.crash(chair);
    return !world.simulation.isRunning(chair);
  });
}

test('a result that reached one member is passed on by the next chair, and no second one is worked out', () => {
  const { world, line, sent } = network();
  world.censor = (from, to, { kind }) => kind === 'result' && from === line[0] && to !== line[4];
  loseChair(world, line[0]);
  expect(outcomes(world.finish(2))).toEqual(all(5, true, 5, line.slice(0, 3)));
  expect(sent('list').filter(({ from, round }) => round === 2 && from !== line[0])).toEqual([]);
});

test('a member that has joined a later sitting ignores the result of an earlier', () => {
  const { world, line } = network();
  world.delayOf = ({ from, kind }) => (kind === 'result' ? [from === line[0] ? 25 : 30] : undefined);
  loseChair(world, line[0]);
  const records = world.finish(2).filter(({ node }) => node !== line[0]);
  expect(outcomes(records)).toEqual(all(4, true, 4, line.slice(1, 4)));
});

test('a call that comes again after its sitting is not answered afresh', () => {
  const { world, sent } = network({ rule: { ...high, minContributors: 5 }, levels: [5] });
  world.readingsOf = (name) => (name === 'n0' ? {} : { level: 5 });
  world.delayOf = ({ kind }) => (kind === 'call' ? [1, 500] : undefined);
  world.finish(2);
  expect(sent('contribute').filter(({ round }) => round === 2)).toHaveLength(4);
});

test.each([0, 1, 4])(
  'number %i in line restarts, learns that round’s bit, and contributes from the next',
  (place) => {
    const { world, line } = network();
    world.simulation.crash(line[place]);
    world.agenda.after(3000, () => world.start(line[place]));
    const seats = line.filter((name) => name !== line[place]).slice(0, 3);
    expect(outcomes(world.finish(2))).toEqual(all(5, true, 4, seats));
    expect(outcomes(world.finish(3))).toEqual(all(5, true, 5, line.slice(0, 3)));
  },
);

test('a member that thaws publishes none of the results that it slept through', () => {
  const { world, line } = network();
  world.simulation.freeze(line[4], 29_000);
  world.agenda.runUntil(44_000);
  const own = world.simulation.records.filter(({ node, round }) => node === line[4] && round > 1);
  expect(own.map(({ round, decision }) => [round, decision])).toEqual([
    [2, null],
    [3, null],
    [4, true],
  ]);
});

const sticky = { ...high, hysteresis: 2 };

test.each([
  ['was cut off', true, [-5, 5, -1], () => {}],
  ['was cut off', false, [5, -5, -1], () => {}],
  ['read it from disk', false, [5, -5, -1], (world, chair) => world.start(chair)],
])('a chair that %s hears that a rule has turned %s, and calls again', (_, isOn, levels, act) => {
  const { world, line, sent } = network({ rule: sticky, levels });
  const [chair] = line;
  world.censor = (from, to, { kind }) => kind !== 'hello' && [from, to].includes(chair);
  world.agenda.after(500, () =>
    world.simulation.tell(line[1], { type: 'presence', member: chair, isOnline: false }),
  );
  world.agenda.after(8000, () => {
    world.censor = (_, __, { kind, round }) => kind === 'result' && round === 2;
    world.simulation.tell(line[1], { type: 'presence', member: chair, isOnline: true });
    act(world, chair);
  });
  expect(outcomes(world.finish(3))).toEqual(all(5, isOn, 5, line.slice(0, 3)));
  expect(sent('outdated').length).toBeGreaterThan(0);
});

test('after a power cut, a rule stays ON though the chair has lost its disk', () => {
  const { world, line } = network({ rule: sticky });
  world.readingsOf = () => ({ level: -1 });
  delete world.own[line[0]];
  for (const name of line) world.start(name);
  world.simulation.records.length = 0;
  expect(outcomes(world.finish(1))).toEqual(all(5, true, 5, line.slice(0, 3)));
});

test.each([3, 'all'])(
  'with collusion %s and two of five gone, the three that are left all sit',
  (collusion) => {
    const { world, line } = network({ collusion });
    for (const name of [line[0], line[3]]) world.simulation.crash(name);
    expect(outcomes(world.finish(2))).toEqual(all(3, true, 3, [line[1], line[2], line[4]]));
  },
);

test('a member that was taken for lost gives a short committee nothing, and is then seated', () => {
  const { world, line, sent } = network({ size: 4, collusion: 3 });
  cut(world, (...pair) => pair.includes(line[3]));
  world.agenda.runUntil(24_999);
  world.calm();
  world.censor = (from, _, { kind }) => from === line[3] && kind !== 'pass' && sent('pass').length === 0;
  expect(outcomes(world.finish(3))).toEqual(all(4, true, 4, line));
  expect(sent('pass')).toMatchObject([{ from: line[3] }]);
});
