// A thief has recorded all pair traffic, and later takes every member's key store.
import '../quick-transfers.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { agendaOf, maskOf } from '../../../protocol/committee/shares.js';
import * as seal from '../../../protocol/crypto/seal.js';
import { ID_BYTES, NO_ID } from '../../../protocol/link/messages.js';
import { Sessions, sessionOf } from '../../../protocol/link/sessions.js';
import { digestOf, memberOf } from '../../../protocol/roster/members.js';
import { seeded } from '../../../services/simulator/random.js';
import { settings } from '../rig.js';
import { standInSuite as suite } from '../stand-ins.js';
import { lineUp, watch } from './sittings.js';

const { boxOf: realBoxOf, unseal } = seal;
const MINUTE = 60_000;

const VERSION_2 = [
  ['a committee', { committee: { collusion: 2 } }],
  ['gossip', { rules: [{ ...settings.rules[0], of: 'total' }] }],
];

const start = (changes, options) =>
  watch({ size: 3, suite, changes, read: () => ({ level: 1 }), ...options });
const sessionIdOf = ({ bytes }) => bytes.toString('hex', 1, 1 + ID_BYTES);
const kindsOf = (notes) => [...new Set(notes.map(({ message }) => message.kind))].sort();

afterEach(() => vi.restoreAllMocks());

/** The long-term keys of a link, and each session that its stored key makes with a half from a hello. */
function keysFromStore({ memberships, said }, own, peer) {
  const { boxSecret, roster } = memberships.find(({ name }) => name === own);
  const { network } = roster;
  const box = seal.boxOf(boxSecret);
  const { boxKey } = memberOf(roster, peer);
  const halves = said('hello')
    .filter(({ name, to, message }) => message.half && [name, to].every((end) => end === own || end === peer))
    .map(({ message }) => message.half.key.toString('base64url'));
  return [1, 2].flatMap((version) => {
    const keyFor = (from, to) => box.keyFor(boxKey, { purpose: 'pair', version, network, from, to });
    const ends = { network, own, peer, sendKey: keyFor(own, peer), receiveKey: keyFor(peer, own) };
    const sessions = [...new Set([boxKey, ...halves])].map((half) => sessionOf(ends, box, half));
    return [ends, ...sessions].flatMap((keys) => Object.values(keys).filter(Buffer.isBuffer));
  });
}

/** For each link, what the stores of both its ends give. */
function loot(watched) {
  const known = new Map();
  return (a, b) => {
    const link = [a, b].sort().join();
    if (!known.has(link)) known.set(link, [...keysFromStore(watched, a, b), ...keysFromStore(watched, b, a)]);
    return known.get(link);
  };
}

function opens(key, bytes) {
  try {
    unseal(key, bytes[0] === 1 ? bytes : bytes.subarray(1 + ID_BYTES));
    return true;
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}

/** Of the first message of each kind on each route and under each session, those that some key opens. */
function opened({ notes }, keysFor) {
  const sortOf = (note) =>
    [note.name, note.to, note.message.kind, note.bytes[0] === 2 && sessionIdOf(note)].join();
  const samples = new Map(
    notes('said')
      .toReversed()
      .map((note) => [sortOf(note), note]),
  );
  return [...samples.values()].filter(({ name, to, bytes }) =>
    keysFor(name, to).some((key) => opens(key, bytes)),
  );
}

/** The masks that some key gives, as "member seat". A mask's check tells when the key is right. */
function masksFound({ said, notes, names, memberships: [{ roster }] }, keysFor) {
  const [{ message: call, round }] = said('call');
  const agenda = agendaOf(roster.network, digestOf(roster), round, call);
  return notes('contribution')
    .filter((note) => note.round === round)
    .flatMap((note) =>
      note.receipts.flatMap(({ check }, place) => {
        const seat = names[call.seats[place + 1]];
        const isFound = keysFor(note.name, seat).some((key) =>
          maskOf(key, agenda, note, 1).check.equals(check),
        );
        return isFound ? `${note.name} ${seat}` : [];
      }),
    );
}

function leaveOutTheFreshExchange() {
  vi.spyOn(seal, 'boxOf').mockImplementation((secret) => {
    const box = realBoxOf(secret);
    const keyFor = (other, route) =>
      route.purpose === 'session' ? Buffer.alloc(32) : box.keyFor(other, route);
    return { ...box, keyFor };
  });
}

describe.each(VERSION_2)('in wire version 2, on %s', (_, changes) => {
  test('the key stores open only hellos, also across a restart', () => {
    const watched = start(changes);
    watched.run(1);
    watched.simulation.start(watched.memberships[0]);
    expect(watched.run(4).map(({ decision }) => decision)).toEqual([true, true, true]);
    expect(kindsOf(opened(watched, loot(watched)))).toEqual(['hello']);
  });

  test('without the fresh exchange they open every kind', () => {
    leaveOutTheFreshExchange();
    const watched = start(changes);
    watched.run(1);
    expect(kindsOf(opened(watched, loot(watched)))).toEqual(kindsOf(watched.notes('said')));
  });

  test('no session or base transfer serves for an hour, whatever hellos and offers are replayed', () => {
    const { simulation, notes, said, memberships } = start({ ...changes, period: 5 * MINUTE });
    const { agenda } = simulation;
    for (let time = 20 * MINUTE; time <= 140 * MINUTE; time += 20 * MINUTE) {
      agenda.runUntil(time);
      if (time === 40 * MINUTE) simulation.start(memberships[0]);
      // The oldest last, and no call, since its fresh reply would mend any harm.
      const recorded = [...said('hello'), ...said('offer')].filter(({ message }) => message.turn !== 'call');
      for (const { name, to, bytes } of recorded.reverse())
        simulation.tell(to, { type: 'message', from: name, bytes });
    }
    const uses = notes('said').flatMap((note) =>
      [sessionIdOf(note), note.message.base].flatMap((id) =>
        id && id !== NO_ID ? { id, time: note.time } : [],
      ),
    );
    const ages = uses.map(({ id, time }) => time - uses.find((first) => first.id === id).time);
    expect(Math.max(...ages)).toBeLessThan(60 * MINUTE);
    expect(simulation.records.slice(-3)).toMatchObject(Array(3).fill({ decision: true }));
    expect(simulation.records.at(-1).round).toBeGreaterThan(26);
  });
});

test('in wire version 1, the same thief opens every kind', () => {
  const watched = start({});
  watched.run(1);
  const kinds = kindsOf(opened(watched, loot(watched)));
  expect(kinds).toEqual(kindsOf(watched.notes('said')));
  expect(kinds).toEqual(expect.arrayContaining(['part1', 'part2', 'question', 'answer']));
});

describe("a committee's masks", () => {
  const [[, committee]] = VERSION_2;

  test('come from no key store, and would without the fresh exchange', () => {
    const found = () => {
      const watched = start(committee);
      watched.run(1);
      const keysFor = loot(watched);
      return masksFound(watched, (member, seat) => (member === seat ? [] : keysFor(member, seat)));
    };
    expect(found()).toEqual([]);
    leaveOutTheFreshExchange();
    expect(found()).toHaveLength(4);
  });

  test("and the others' messages are closed to all keys that two running seats hold", () => {
    const [chair, second, third, outsider] = lineUp(4);
    const watched = start(committee, { size: 4 });
    watched.run(1);
    const held = [chair, second]
      .flatMap((name) => watched.simulation.running.get(name).node.links.all)
      .flatMap((link) => [link, link.sessions.current])
      .flatMap((keys) => Object.values(keys).filter(Buffer.isBuffer));
    const theirs = [`${chair} ${second}`, `${chair} ${third}`, `${second} ${third}`];
    expect(masksFound(watched, () => held).sort()).toEqual(
      [...theirs, `${third} ${second}`, `${outsider} ${second}`].sort(),
    );
    const isHonest = ({ name, to }) => [name, to].every((end) => end === third || end === outsider);
    expect(watched.notes('said').some(isHonest)).toBe(true);
    expect(opened(watched, () => held).filter(isHonest)).toEqual([]);
  });
});

test('an end takes no old half back, and forgets its own once the new one is confirmed', () => {
  const { bytes: random } = seeded('halves');
  const [out, back] = [random(32), random(32)];
  const a = new Sessions({ network: 'test', own: 'a', peer: 'b', sendKey: out, receiveKey: back }, random);
  const b = new Sessions({ network: 'test', own: 'b', peer: 'a', sendKey: back, receiveKey: out }, random);
  const hello = (from, to) => {
    to.take(from.half, false);
    to.confirm(from.half);
  };
  const [former, recorded] = [a.own.box, a.half];
  hello(a, b);
  hello(b, a);
  const before = a.current.id;
  a.renew();
  hello(a, b);
  expect(a.current.id).toBe(before);
  hello(b, a);
  b.take(recorded, false);
  expect(a.current.id).toBe(b.current.id);
  expect(a.current.id).not.toBe(before);
  expect(a.withId(before)).toBeDefined();

  b.renew();
  hello(b, a);
  const { id } = sessionOf(a.ends, former, b.half.key.toString('base64url'));
  expect(a.withId(id)).toBeUndefined();
});
