// One fault at a time, on format 3. Round r begins at 10·r − 5 seconds.
import './cheap.js';
import { expect, test } from 'vitest';
import { settings } from '../rig.js';
import { standInSuite as suite } from '../stand-ins.js';
import { heard } from '../tap.js';
import { level, World } from './world.js';

const [high] = settings.rules;

/** After two calm rounds. With seven, the groups are n0, n2, n4 and n6, and n1, n3 and n5. */
function network(changes = {}) {
  const world = new World({
    seed: 1,
    suite,
    size: 7,
    changes: { committee: { collusion: 2 }, groupSize: 3, ...changes },
  });
  world.readingsOf = (name) => (world.broken.has(name) ? {} : { level: Number(name[1]) % 2 ? -9 : 1 });
  world.startAll().agenda.runUntil(24_000);
  const [sent, leftOut] = [new Set(), []];
  const { route, observe } = world.simulation.options;
  world.simulation.options.route = (from, to, bytes) => sent.add(heard(bytes)) && route(from, to, bytes);
  world.simulation.options.observe = (name, event, outputs) => {
    leftOut.push(...outputs.filter(({ type }) => type === 'left-out').map(({ why }) => `${name}: ${why}`));
    observe(name, event, outputs);
  };
  return { world, leftOut, count: (kind) => [...sent].filter((each) => each.kind === kind).length };
}

test('a member with no reading takes its group out, the mean is of the others, and all say for whose sake', () => {
  const { world, leftOut } = network();
  expect(world.finish(3)[0]).toMatchObject({ decision: false, contributors: 7, from: world.line[0] });
  world.broken.add('n3');
  const out = 'n1 and n5 wait for n3';
  expect(world.finish(5)).toEqual(
    Array(7).fill(expect.objectContaining({ decision: true, contributors: 4, out })),
  );
  expect([...new Set(leftOut)].sort()).toEqual([`n1: ${out}`, `n5: ${out}`]);
});

test('with no whole group, the reason names who is missing and who waits', () => {
  const { world } = network();
  for (const name of ['n0', 'n1', 'n3']) world.simulation.crash(name);
  expect(world.finish(3)[0].reason).toBe(
    'too few readings: 0 of the 3 needed; offline: n0, n1, n3; n2, n4 and n6 wait for n0; n5 waits for n1 and n3',
  );
});

test('a group that has lost a member is out until it merges, and the other goes on', () => {
  const { world } = network();
  world.simulation.crash('n5');
  for (const membership of world.issue().filter(({ name }) => name !== 'n5')) {
    const { roster } = membership;
    const groups = [[roster.groups[0][0], ['n1', 'n3']]];
    world.hand({
      ...membership,
      roster: { ...roster, groups, members: roster.members.filter(({ name }) => name !== 'n5') },
    });
  }
  expect(world.finish(3)[0]).toMatchObject({
    decision: true,
    contributors: 4,
    out: 'n1 and n3 wait for a larger group',
  });
});

test('a member that does not feed a channel gets its total, and holds up nobody when it is away', () => {
  const { world } = network({
    channels: [{ ...level, without: ['n6'] }],
    rules: [{ ...high, of: 'total', threshold: -25 }],
  });
  const outcomes = (round) =>
    world.finish(round).map(({ decision, contributors, out }) => [decision, contributors, out]);
  expect(outcomes(3)).toEqual(Array(7).fill([true, 6, undefined]));
  world.simulation.crash('n6');
  expect(outcomes(5)).toEqual(Array(6).fill([true, 6, undefined]));
});

test('nonces ride on the round before, and only a new chair has to ask for them', () => {
  const { world, count } = network();
  world.finish(3);
  expect([count('summon'), count('opened')]).toEqual([0, 0]);
  world.agenda.runUntil(44_000);
  world.simulation.crash(world.line[0]);
  expect(world.finish(5).filter(({ decision }) => decision === null)).toEqual([]);
  expect(count('summon')).toBe(2);
});

test("where two seats' shares do not reach each other, the chair opens for them in the same sitting", () => {
  const { world, count } = network();
  const { line } = world;
  world.censor = (from, to, { kind }) => kind === 'share' && ![from, to].includes(line[0]);
  expect(world.finish(3).map(({ decision, partners }) => [decision, partners])).toEqual(
    Array(7).fill([false, line.slice(0, 3)]),
  );
  expect(count('opened')).toBeGreaterThan(0);
});

test('the record names the member that a result came from, even a false one', () => {
  const { world } = network();
  const { line, simulation } = world;
  const [liar, victim] = line.slice(-2);
  simulation.options.observe = undefined;
  world.censor = (_, to, { kind }) => to === victim && kind === 'call';
  world.agenda.runUntil(25_010);
  const { links } = simulation.running.get(liar).node;
  links.reach(victim);
  simulation.tell(liar, { type: 'timer' });
  world.agenda.runUntil(25_100);
  const all = Buffer.of(127);
  const result = {
    sitting: '00'.repeat(8),
    rank: 0,
    seats: [0, 1, 2],
    heard: all,
    counted: [all],
    bits: Buffer.of(1),
  };
  links.send(links.named(victim), { kind: 'result', ...result });
  simulation.tell(liar, { type: 'timer' });
  world.agenda.runUntil(25_200);
  expect(simulation.records.findLast(({ node }) => node === victim)).toMatchObject({
    decision: true,
    from: liar,
  });
});

test('a roster that is withdrawn before its first round leaves the old one in force, and the node says so', () => {
  const { world } = network();
  const membership = world.stored.get('n0');
  const { node } = world.simulation.running.get('n0');
  const hand = (roster) =>
    node.handle({ type: 'membership', membership: { ...membership, roster } }, world.agenda.now);
  expect(hand({ ...membership.roster, channels: [{ ...level, average: 60_000 }] })).toEqual([]);
  expect(hand(membership.roster)).toEqual([{ type: 'roster', roster: membership.roster }]);
});

test("a seat's restart costs no group a round, though the last hello of a handshake is lost", () => {
  const { world } = network();
  const [, seat, , , , , member] = world.line;
  world.agenda.runUntil(27_000);
  world.start(seat);
  world.censor = (from, to, { turn }) => from === seat && to === member && turn === 'end';
  world.agenda.runUntil(30_000);
  world.calm();
  expect(world.finish(4).map(({ contributors }) => contributors)).toEqual(Array(7).fill(7));
});
