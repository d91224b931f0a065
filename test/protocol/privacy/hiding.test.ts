// The broker says who is online, so it can make a chair believe that too few are left for a full committee.
import '../quick-transfers.js';
import { afterEach, expect, test, vi } from 'vitest';
import { Attendance } from '../../../protocol/committee/attendance.js';
import { seeded } from '../../../services/simulator/random.js';
import { effort } from '../effort.js';
import { lineUp, watch } from './sittings.js';

afterEach(() => vi.restoreAllMocks());

/** Each contribution, with the names of the committee that it went to. */
function contributionsIn({ said, names }) {
  const calls = new Map(said('call').map(({ message }) => [message.sitting, message.seats]));
  return said('contribute').map((note) => ({
    ...note,
    seats: calls.get(note.message.sitting).map((seat) => names[seat]),
  }));
}

/** The chair sees only its accomplice when it calls, and the victim just afterwards. */
function readingsLured() {
  const [chair, accomplice, ...hidden] = lineUp(5);
  const victim = hidden.at(-1);
  const watched = watch({
    size: 5,
    changes: { committee: { collusion: 2 } },
    read: (name) => ({ level: name === victim ? 12.3456 : 0 }),
    route: (from) => [from === accomplice ? 10 : 1],
  });
  const { simulation, run, said, notes } = watched;
  run(1);
  const show = (member, isOnline, delay) =>
    simulation.tell(chair, { type: 'presence', member, isOnline }, delay);
  for (const member of hidden) show(member, false, 0);
  show(victim, true, 3);
  run(2);
  expect(said('call').some(({ to, message }) => to === victim && message.seats.length === 2)).toBe(true);

  // Only the two of them sit, so the accomplice holds the one mask.
  const lured = contributionsIn(watched).filter(({ name, seats }) => name === victim && seats.length === 2);
  return lured.map(({ message: { salt, masked } }) => {
    const [[mask]] = notes('contribution').find((note) => note.salt.equals(salt)).masks;
    return (Number(BigInt.asUintN(20, masked[0] + mask)) - 500_000) / 10_000;
  });
}

test('a chair and one seat lure no reading into a committee of two', () => {
  expect(readingsLured()).toEqual([]);
});

test('without the refusal, they read it', () => {
  vi.spyOn(Attendance.prototype, 'refusal').mockReturnValue(undefined);
  expect(readingsLured()).toEqual([12.3456]);
});

test.each([
  [6, 3, 4],
  [5, 'all', 5],
])(
  'among %i with collusion %s, no lie about who is online gets a short committee an outsider',
  (size, collusion, full) => {
    const { next } = seeded(`hiding ${size}`);
    const watched = watch({
      size,
      changes: { committee: { collusion } },
      read: () => ({ level: 1 }),
      route: () => [1 + 20 * next()],
    });
    const { simulation, names, run, said } = watched;
    for (let round = 0; round < effort(6, 200); round++) {
      run(round);
      for (const name of names) {
        for (const member of names.filter((other) => other !== name && next() < 0.4)) {
          simulation.tell(name, { type: 'presence', member, isOnline: false });
          simulation.tell(name, { type: 'presence', member, isOnline: true }, 1 + 100 * next());
        }
      }
    }
    const short = contributionsIn(watched).filter(({ seats }) => seats.length < full);
    expect(short.filter(({ name, seats }) => !seats.includes(name))).toEqual([]);
    expect(short.length).toBeGreaterThan(0);
    expect(said('pass').length).toBeGreaterThan(0);
  },
);
