// One member names later rounds than the period allows.
import '../privacy/whole-transfers.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Following } from '../../../protocol/following.js';
import { Links } from '../../../protocol/link/links.js';
import { Pace } from '../../../protocol/pace.js';
import { lineUp } from '../privacy/sittings.js';
import { high, level, PERIOD, withLiar } from './liar.js';

afterEach(() => vi.restoreAllMocks());

function unpace() {
  for (const method of ['dueAt', 'earliestAt'])
    vi.spyOn(Pace.prototype, method).mockReturnValue(Number.NEGATIVE_INFINITY);
}

describe('it calls sittings of itself and two others, and moves its own input', () => {
  const TRUE = [512, 498, 520, 505];

  /** What it makes of the four readings within so many milliseconds. */
  function bisect(changes, ms) {
    let own = 0;
    const liar = withLiar({
      changes: {
        committee: { collusion: 2 },
        channels: [{ ...level, max: 1023 }],
        rules: [{ ...high, threshold: 512 }],
        ...changes,
      },
      read: (member) => ({ level: member === line[0] ? own : TRUE[line.indexOf(member) - 1] }),
    });
    const { simulation, agenda, name, honest } = liar;
    const end = agenda.now + ms;
    liar.node.options.isDriven = true;
    let round = 2;

    function isAbove(value) {
      own = value;
      while (agenda.now < end) {
        round = Math.max(round, liar.node.links.round) + 1;
        simulation.tell(name, { type: 'advance', round });
        liar.wait(50);
        const { decision = null } =
          simulation.records.findLast((each) => each.node === name && each.round === round) ?? {};
        if (decision !== null) return decision;
      }
      return undefined;
    }

    function sumOf(...places) {
      for (const [place, member] of honest.entries())
        simulation.tell(name, { type: 'presence', member, isOnline: places.includes(place) });
      let [low, high] = [0, 1023];
      while (low < high) {
        const middle = (low + high) >> 1;
        const answer = isAbove(middle);
        if (answer === undefined) return Number.NaN;
        [low, high] = answer ? [low, middle] : [middle + 1, high];
      }
      return 3 * 512 + 1 - low;
    }

    const [ab, ac, bc, ad] = [sumOf(0, 1), sumOf(0, 2), sumOf(1, 2), sumOf(0, 3)];
    const a = (ab + ac - bc) / 2;
    return { ...liar, found: [a, ab - a, ac - a, ad - a] };
  }

  const line = lineUp(5);
  const NOTHING = Array(4).fill(Number.NaN);

  test('with no pace and no groups, it has all four readings in three seconds', () => {
    unpace();
    expect(bisect({}, 3000).found).toEqual(TRUE);
  });

  test('at their own pace, it has none in a minute, and they name it', () => {
    const { found, outputs, name, honest } = bisect({}, 60_000);
    expect(found).toEqual(NOTHING);
    expect(outputs).toContainEqual({ member: honest[0], type: 'hurried', by: name });
  });

  test('with groups, it gets no answer even with no pace', () => {
    unpace();
    const { found, simulation, name } = bisect({ groupSize: 4 }, 3000);
    expect(found).toEqual(NOTHING);
    expect(
      simulation.records.filter(
        ({ node, round, decision }) => node === name && round > 2 && decision !== null,
      ),
    ).toEqual([]);
  });
});

const NETWORKS = {
  'gossip on format 1': { channels: [{ ...level, tolerance: 2 ** 16 }] },
  'a committee on format 2': { committee: { collusion: 2 } },
  groups: { committee: { collusion: 2 }, groupSize: 'all' },
};

const PERIODS = 14;

/** The liar does its part in the rounds, and beside that `meddle`s every 330 ms. */
function hurried(changes, meddle) {
  const liar = withLiar({ place: 4, changes, read: () => ({ level: 2 ** 20 }) });
  liar.simulation.records.length = 0;
  for (let step = 0; step < (PERIODS * PERIOD) / 330; step++) {
    meddle(liar, liar.node.links.round, step);
    liar.wait(330);
  }
  const whole = (member) =>
    liar.simulation.records.filter(
      ({ node, decision, contributors }) => node === member && decision && contributors === 5,
    ).length;
  const fed = (member) =>
    new Set(liar.simulation.records.filter(({ node }) => node === member).map(({ round }) => round)).size;
  return {
    ...liar,
    leastWhole: Math.min(...liar.honest.map(whole)),
    mostFed: Math.max(...liar.honest.map(fed)),
  };
}

const MEDDLINGS = {
  'ever later rounds to all': ({ say, honest }, round) => {
    for (const member of honest) say(round + 1000, member);
  },
  'ever later rounds to one': ({ say, honest }, round, step) => say(round + 1000 + step, honest[3]),
  'ever later rounds to the first in line': ({ say, honest }, round, step) =>
    say(round + 1000 + step, honest[0]),
  'another round to each': ({ say, honest }, round) => {
    for (const [i, member] of honest.entries()) say(round + 1000 + 7 * i, member);
  },
  /** The chair's call to the victim is on its way. */
  'a later round to one, once the others have begun'(liar, _, step) {
    const { simulation, honest, name } = liar;
    if (step > 0) return;
    const { options } = simulation;
    const [chair, , , victim] = honest;
    const { observe } = options;
    options.route = (from, to) => [to === victim && from !== name ? 8 : 1];
    options.observe = (member, event, outputs) => {
      observe(member, event, outputs);
      const { round } = outputs.findLast(({ type }) => type === 'round') ?? {};
      if (member === chair && round) simulation.agenda.after(3, () => liar.whisper(round + 1000, victim));
    };
  },
  'the next round to one': ({ say, honest }, round) => say(round + 1, honest[3]),
};

describe.each(Object.entries(NETWORKS))('on %s', (_, changes) => {
  test.each(Object.entries(MEDDLINGS))('naming %s buys few rounds, and keeps nobody out', (_, meddle) => {
    const { leastWhole, mostFed } = hurried(changes, meddle);
    expect(mostFed).toBeLessThanOrEqual(Math.ceil((PERIODS * 8) / 7) + 2);
    expect(leastWhole).toBeGreaterThanOrEqual(PERIODS - 2);
  });
});

test('a member that never took a leap back could be kept out', () => {
  vi.spyOn(Following.prototype, 'onHeard').mockReturnValue(undefined);
  const { leastWhole } = hurried(
    NETWORKS.groups,
    MEDDLINGS['a later round to one, once the others have begun'],
  );
  expect(leastWhole).toBeLessThan(PERIODS / 2);
});

test('nor does a link that claims to be slow make the trial outlast the list', () => {
  vi.spyOn(Links.prototype, 'longestTimeout', 'get').mockReturnValue(PERIOD / 4);
  const { leastWhole } = hurried(
    NETWORKS.groups,
    MEDDLINGS['a later round to one, once the others have begun'],
  );
  expect(leastWhole).toBeGreaterThanOrEqual(PERIODS - 2);
});

test.each([2 ** 40 + 2 ** 16, 2 ** 48])(
  'naming round %i stops nothing, nor keeps out a member that restarts',
  (round) => {
    const { leastWhole } = hurried(NETWORKS.groups, ({ say, honest, simulation, memberships }, _, step) => {
      if (step === 10) for (const member of honest) say(round, member);
      if (step === 100) simulation.start(memberships.find(({ name }) => name === honest[3]));
    });
    expect(leastWhole).toBeGreaterThanOrEqual(PERIODS - 2);
  },
);
