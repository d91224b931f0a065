// A lying chair is handed every sum that an honest seat works out. That is all that any attack on the circuit could give it.
import '../privacy/whole-transfers.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Nonces } from '../../../protocol/committee/nonces.js';
import { planOf } from '../../../protocol/committee/plan.js';
import { Timing } from '../../../protocol/link/timing.js';
import { Pace } from '../../../protocol/pace.js';
import { seeded } from '../../../services/simulator/random.js';
import { lineUp } from '../privacy/sittings.js';
import { asChair, high, level, PERIOD, withLiar } from './liar.js';

afterEach(() => vi.restoreAllMocks());

function rankOf(rows) {
  const basis = [];
  for (let row of rows) {
    for (const known of basis) {
      const pivot = known.findIndex(Boolean);
      const factor = row[pivot];
      row = row.map((value, i) => value * known[pivot] - known[i] * factor);
    }
    if (row.some(Boolean)) basis.push(row);
  }
  return basis.length;
}

/** Which of the masks a sum holds, by trying every choice. It takes nothing from the code on trial. */
function choiceIn(masks, sum, width) {
  for (let choice = 0; choice < 2 ** masks.length; choice++) {
    const total = masks.reduce((all, mask, i) => all + ((choice >> i) & 1 ? mask : 0n), 0n);
    if (BigInt.asUintN(width, total) === sum) return masks.map((_, i) => (choice >> i) & 1);
  }
  throw new Error('the sum is of no choice of the masks');
}

/** Any lists, to any seats, in any rounds and at any times. Returns, by lane, who is in each sum. */
function harvest(seed, changes) {
  const { next } = seeded(`sums ${seed}`);
  const pick = (list) => list[Math.floor(next() * list.length)];
  const channels = [level, { ...level, name: 'flow', without: ['n2'] }];
  const liar = withLiar({
    size: 8,
    seed,
    changes: {
      committee: { collusion: 2 },
      channels,
      rules: [high, { ...high, name: 'fast', channel: 'flow' }],
      ...changes,
    },
    read: () => ({ level: 7, flow: next() < 0.9 ? 9 : undefined }),
  });
  const chair = asChair(liar);
  const { lanes } = planOf(liar.roster);
  const rows = lanes.map(() => []);
  for (let step = 0; step < 25; step++) {
    liar.wait(pick([0, 0.1, 0.9, 0.9, 1.1, 2.5]) * PERIOD);
    const round = liar.reads.at(-1).round + pick([0, 0, 1, 1, 100]);
    const first = pick(liar.honest);
    const seats = [first, pick(liar.honest.filter((each) => each !== first))];
    const sitting = chair.sitting(round, seats);
    sitting.gather(liar.honest.filter((each) => seats.includes(each) || next() < 0.95));
    for (let lists = 0; lists < 8; lists++) {
      const share = pick([0.5, 0.8, 0.9, 1]);
      const listed = [...sitting.contributions.keys()].filter(() => next() < share);
      const { added } = listed.length > 0 ? sitting.list(pick(seats), listed) : {};
      for (const [lane, sum] of added?.sums.entries() ?? []) {
        const choice = choiceIn(
          added.masks.map((mask) => mask[lane]),
          sum,
          lanes[lane].width,
        );
        const isIn = (member) =>
          choice[listed.indexOf(member)] && (sitting.contributions.get(member).flags >> lane) & 1;
        rows[lane].push(liar.honest.map((member) => BigInt(isIn(member) ? 1 : 0)));
      }
    }
  }
  return { liar, rows };
}

/** The members whose steady reading follows from the sums. */
function exposedBy(rows, members) {
  const unit = (member) => members.map((each) => BigInt(each === member));
  return members.filter((member) => rankOf([...rows, unit(member)]) === rankOf(rows));
}

describe.each([1, 2, 3])('any lists, in any rounds and at any times, with seed %i', (seed) => {
  test("with groups, they give whole groups' sums, and no single reading", () => {
    const { liar, rows } = harvest(seed, { groupSize: 3 });
    for (const [lane, own] of rows.entries()) {
      const groups = liar.roster.groups[lane].map((group) =>
        liar.honest.map((each) => BigInt(group.includes(each))),
      );
      expect(rankOf(own)).toBeGreaterThan(0);
      expect(rankOf([...groups, ...own])).toBe(groups.length);
      expect(exposedBy(own, liar.honest)).toEqual([]);
    }
  });

  test('without groups, they give every reading', () => {
    const { liar, rows } = harvest(seed, {});
    expect(exposedBy(rows[0], liar.honest)).toEqual(liar.honest);
  });
});

test('seats ignore what a member sends for a channel that it does not feed', () => {
  const liar = withLiar({
    changes: { committee: { collusion: 2 }, channels: [{ ...level, without: ['n1'] }] },
    read: (member) => ({ level: member === 'n1' ? 2 ** 20 : 2 ** 19 }),
  });
  // It takes the roster to have no `without`, and so sends its reading.
  const { protocol } = liar.simulation.running.get('n1').node;
  const { begin } = protocol;
  protocol.begin = (round, _, now) => begin(round, { level: 2 ** 20 }, now);
  expect(liar.run(3).map(({ decision, contributors }) => [decision, contributors])).toEqual(
    Array(5).fill([false, 4]),
  );
});

describe("the others' contributions to two rounds at once, and the victim's minutes apart", () => {
  /** The difference of the two sums, if the chair gets both. */
  function differenceOfSums() {
    const liar = withLiar({
      changes: { committee: { collusion: 1 }, groupSize: 4, channels: [{ ...level, without: [lineOf5[0]] }] },
      read: (member, time) => ({ level: member === victim && time > 60_000 ? 1323 : 400 }),
      // The hub keeps the victim from hearing the others' rounds.
      route: (from, to) => (isApart && ![from, to].includes(lineOf5[0]) ? [] : [1]),
    });
    isApart = true;
    liar.wait(6100);
    const chair = asChair(liar);
    const [early, late] = [1000, 2000].map((round) => chair.sitting(round, [victim], 1000));
    const sumOf = (sitting) => {
      const { added } = sitting.list(victim, liar.honest);
      return added && sitting.unmask(liar.honest, added.sums[0]);
    };
    early.gather(liar.honest);
    const before = sumOf(early);
    expect(before).toBe(1600);
    liar.wait(PERIOD);
    late.gather(liar.honest.filter((each) => each !== victim));
    liar.wait(12 * PERIOD);
    late.gather([victim]);
    return late.contributions.has(victim) ? sumOf(late) - before : undefined;
  }

  const lineOf5 = lineUp(5);
  const victim = lineOf5[1];
  let isApart;
  afterEach(() => {
    isApart = false;
  });

  test("give the victim's own change where seats honour any nonce", () => {
    vi.spyOn(Nonces.prototype, 'honours').mockReturnValue(true);
    expect(differenceOfSums()).toBe(1323 - 400);
  });

  test('give nothing', () => {
    expect(differenceOfSums()).toBeUndefined();
  });
});

test('a seat that took a call with a nonce in time takes no list once that has expired', () => {
  const liar = withLiar({ changes: { committee: { collusion: 1 }, format: 3 }, read: () => ({ level: 1 }) });
  const chair = asChair(liar);
  const [seat] = liar.honest;
  // The others would take the silent chair's place.
  vi.spyOn(Timing.prototype, 'isSilent', 'get').mockReturnValue(false);
  // Drawn at 25 s, so honoured until 45 s. The last round runs from 40 s to 50 s.
  liar.wait(1100);
  const sitting = chair.sitting(50, [seat], 3);
  liar.wait(15_000);
  sitting.gather(liar.honest);
  liar.wait(4700);
  expect(sitting.list(seat, liar.honest).added).toBeDefined();
  liar.wait(200);
  const { added, answers } = sitting.list(seat, liar.honest);
  expect([added, answers.some(({ kind }) => kind === 'nonce')]).toEqual([undefined, true]);
});

describe("two sums that differ by the victim's change alone, while all readings move", () => {
  const line = lineUp(5);
  const [, seat, victim] = line;

  /** The hub lets members hear only the liar, and the seat. */
  function apart() {
    let isApart = false;
    const liar = withLiar({
      changes: { committee: { collusion: 1 }, groupSize: 4, channels: [{ ...level, without: [line[0]] }] },
      read: (_, time) => ({ level: Math.floor(time / 1000) }),
      route: (...pair) => (isApart && !pair.slice(0, 2).includes(line[0]) && !isOpen(pair) ? [] : [1]),
    });
    let isOpen = () => false;
    isApart = true;
    const chair = asChair(liar);
    liar.wait(6100);
    function lead(round, members) {
      for (const member of members) liar.say(round, member);
      liar.wait(110);
    }
    function sumOf(sitting, by) {
      const { added } = sitting.contributions.size === 4 ? sitting.list(by, liar.honest) : {};
      return added && sitting.unmask(liar.honest, added.sums[0]);
    }
    const open = () => {
      isOpen = (pair) => pair.includes(seat) && pair.includes(victim);
    };
    return { ...liar, chair, lead, sumOf, open };
  }

  /** The others are hurried into a second round at once, and the victim comes to it 17 s later. */
  function byTwoRounds() {
    const { chair, lead, sumOf, honest, wait } = apart();
    const others = honest.filter((each) => each !== victim);
    lead(1000, honest);
    const [early, late] = [1000, 1500].map((round) => chair.sitting(round, [victim], 1000));
    early.gather(honest);
    const before = sumOf(early, victim);
    late.gather(others);
    wait(17_000);
    late.gather([victim]);
    return sumOf(late, victim) - before;
  }

  /** The hub shows the victim other terms for a moment, so that it has a new node, which is led to the same round. */
  function byOneRoundTwice() {
    const { chair, lead, sumOf, honest, wait, say, simulation, memberships, node, open } = apart();
    lead(1000, honest);
    const sitting = chair.sitting(1000, [seat]);
    sitting.gather(honest);
    const before = sumOf(sitting, seat);
    const { pace } = simulation.running.get(victim).node.following;
    node.links.round = 999;
    simulation.start(memberships.find(({ name }) => name === victim));
    simulation.running.get(victim).node.following.pace = pace;
    for (let step = 0; step < 87; step++) {
      say(1000, seat);
      if (step === 5) say(999, victim);
      wait(100);
    }
    say(1000, victim);
    open();
    wait(30);
    sitting.gather([victim]);
    simulation.tell(victim, { type: 'presence', member: seat, isOnline: true });
    wait(300);
    sitting.contributions.delete(victim);
    sitting.gather([victim]);
    return sumOf(sitting, seat) - before;
  }

  test('come of two feeds at one instant', () => {
    vi.spyOn(Pace.prototype, 'earliestAt').mockReturnValue(Number.NEGATIVE_INFINITY);
    expect(byTwoRounds()).toBe(17);
  });

  test('do not, as feeds are half a period apart', () => {
    expect(byTwoRounds()).toBeNaN();
  });

  test('come of a round that a member forgets', () => {
    vi.spyOn(Pace.prototype, 'hasFed').mockReturnValue(false);
    expect(byOneRoundTwice()).toBe(8);
  });

  test('do not, as a member feeds a round once, whatever terms it has seen meanwhile', () => {
    expect(byOneRoundTwice()).toBeNaN();
  });
});
