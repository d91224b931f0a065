// A broker drops, delays and replays messages and lies about who is online, while members restart.
// Nothing that hides a value may be used twice, and a round may give only so many bits.
import '../quick-transfers.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { planOf } from '../../../protocol/committee/plan.js';
import * as triples from '../../../protocol/committee/triples.js';
import { Sessions } from '../../../protocol/link/sessions.js';
import { seeded } from '../../../services/simulator/random.js';
import { effort } from '../effort.js';
import { settings } from '../rig.js';
import { lineUp, watch } from './sittings.js';

const { TripleMaker } = triples;
const hex = (bytes) => bytes.toString('hex');

/** With a count, an input has two lanes. */
const rules = [...settings.rules, { ...settings.rules[0], name: 'many', atLeast: 2 }];
const network = { size: 5, changes: { committee: { collusion: 2 }, rules }, read: () => ({ level: 1 }) };

afterEach(() => vi.restoreAllMocks());

function storm(rounds, plant) {
  const { next } = seeded('reuse');
  const pick = (list) => list[Math.floor(next() * list.length)];
  const delay = () => 1 + 10 * next();
  const watched = watch({
    ...network,
    route: () => pick([[], [delay(), 1500 * next()], [delay(), delay()], ...Array(7).fill([delay()])]),
  });
  plant?.();
  const { simulation, memberships, names, run } = watched;
  // As when a seat has lost a member's session: it objects, and the list is revised.
  const { withId } = Sessions.prototype;
  vi.spyOn(Sessions.prototype, 'withId').mockImplementation(function (id) {
    return next() < 0.04 ? undefined : withId.call(this, id);
  });
  for (let round = 0; round < rounds; round++) {
    run(round);
    for (let lie = 0; lie < 12; lie++) {
      const [name, member, time] = [pick(names), pick(names), 600 * next()];
      simulation.tell(name, { type: 'presence', member, isOnline: name === member }, time);
      simulation.tell(name, { type: 'presence', member, isOnline: true }, time + 200 * next());
    }
    if (round % 4 === 3) simulation.agenda.after(200 * next(), () => simulation.start(pick(memberships)));
  }
  run(rounds);
  return watched;
}

/** The sorts of value that came twice. */
function reused({ notes, said }) {
  const uses = {
    triples: notes('evaluation').flatMap(({ triples: { a, b } }) => [hex(a), hex(b)]),
    masks: notes('contribution').flatMap(({ masks }) => masks.flat()),
    salts: notes('contribution').map(({ salt }) => hex(salt)),
    nonces: said('columns').map(({ message }) => hex(message.nonce)),
    requests: notes('request').map(({ context }) => context),
    responses: notes('response').map(({ context }) => context),
    seals: notes('said').map(({ bytes }) => hex(bytes.subarray(10, 26))),
  };
  return Object.keys(uses).filter((sort) => new Set(uses[sort]).size < uses[sort].length);
}

/** The most notes that share a key. */
function most(notes, keyOf) {
  const counts = new Map();
  for (const note of notes) counts.set(keyOf(note), (counts.get(keyOf(note)) ?? 0) + 1);
  return Math.max(...counts.values());
}

const byRound = ({ life, round }) => `${life} ${round}`;
const bySitting = ({ life, message }) => `${life} ${message.sitting}`;

describe('in a storm', () => {
  test('no triple, mask, salt or nonce is used twice, and a seat lets go of one result a sitting', () => {
    const watched = storm(effort(28, 300));
    const { notes, said, log, memberships } = watched;
    expect(reused(watched)).toEqual([]);
    expect(most(said('contribute'), bySitting)).toBe(1);
    expect(most(notes('contribution'), byRound)).toBeLessThanOrEqual(3);
    const plan = planOf(memberships[0].roster);
    const seats = new Map(said('call').map(({ message }) => [message.sitting, message.seats.length]));
    const results = said('share').filter(
      ({ message }) => message.layer === plan.circuit(seats.get(message.sitting)).stages.length - 1,
    );
    expect(most(results, bySitting)).toBe(1);

    expect(said('columns').filter(({ message }) => message.revision > 0).length).toBeGreaterThan(5);
    expect(new Set(log.map(({ life }) => life)).size).toBeGreaterThan(network.size + 4);
  });

  /** Each seat's draws for its triples start over with every run. */
  function drawAgain() {
    // biome-ignore lint/complexity/useArrowFunction: it stands in for a constructor
    vi.spyOn(triples, 'TripleMaker').mockImplementation(function (context, ...rest) {
      return new TripleMaker({ ...context, random: seeded(context.peers.self).bytes }, ...rest);
    });
  }

  test('the same test finds draws that start over', () => {
    expect(reused(storm(3, drawAgain))).toEqual(expect.arrayContaining(['triples', 'nonces']));
  });
});

test('a broker that breaks off every sitting gets a reading into three, and no more', () => {
  const [chair, second] = lineUp(network.size);
  const { run, notes, simulation } = watch({
    ...network,
    observe(name, _, outputs) {
      // The chair loses a seat for a moment, just as it has the first shares.
      const note = notes('said').find(({ bytes }) => outputs.some((output) => output.bytes === bytes));
      if (note?.message.kind !== 'opened' || note.message.layer > 0) return;
      const member = note.to;
      simulation.tell(name, { type: 'presence', member, isOnline: false });
      simulation.tell(name, { type: 'presence', member, isOnline: true });
    },
  });
  run(1);
  expect(most(notes('contribution'), byRound)).toBe(3);
  expect(notes('contribution').filter(({ name }) => [chair, second].includes(name))).toHaveLength(6);
});

test('a seat that is called to a sitting again, after another has fallen short, does not go through it twice', () => {
  const [chair, second, third, ...rest] = lineUp(network.size);
  let isCutOff = false;
  const watched = watch({
    ...network,
    route(from, to, bytes) {
      const { message } = watched.log.findLast((note) => note.bytes === bytes);
      isCutOff ||= message.kind === 'opened';
      return isCutOff && [from, to].includes(chair) ? [] : [1];
    },
  });
  const { simulation, notes, said } = watched;
  simulation.agenda.runUntil(5020);
  const recorded = notes('said').filter(({ round, message }) => round === 1 && message.kind !== 'hello');
  for (const name of [second, third]) {
    for (const member of [...rest, chair])
      simulation.tell(name, { type: 'presence', member, isOnline: false });
  }
  simulation.agenda.runUntil(6000);
  expect(simulation.records.find(({ node }) => node === third)).toMatchObject({
    decision: null,
    contributors: 2,
  });

  for (const { name, to, bytes } of recorded.filter((note) => [second, third].includes(note.to)))
    simulation.tell(to, { type: 'message', from: name, bytes });
  simulation.agenda.runUntil(7000);
  expect(reused(watched)).toEqual([]);
  expect(most(said('contribute'), bySitting)).toBe(1);
});
