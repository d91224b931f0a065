// Rounds between homes: real agents at a real period, with no warm-up, beside MPyC under the same delay.
import { setTimeout as sleep } from 'node:timers/promises';
import { seeded } from '../../dist/services/simulator/random.js';
import { jobOf, mpycFlags, roundsOf } from './committee.mjs';
import { startLine } from './line.mjs';
import { STEPS, startMpyc } from './parties.mjs';
import { inFolder, withStops } from './processes.mjs';
import { startStreet } from './street.mjs';
import { median, sum } from './timing.mjs';

/** Milliseconds from home to home. */
const TRIP = { usual: 60, poor: 300 };

const ROUNDS = 15;
const COLLUSION = 2;
const DAY = 86_400_000;

/** New readings come after so many rounds. The next round may have some of each, and so is not checked. */
const ROUNDS_A_READING = 3;

const random = seeded('lines');

/** From a home to the hub: half a trip, give or take a third of that. */
const legOf = (trip) => () => (trip / 2) * (1 + (2 * random.next() - 1) / 3);

/** A kind is `committee`, or a suite of gossip. It is on format 3, unless it ends in another, as `afgh-2` does. */
function settingsOf(kindAndFormat, members, period) {
  const [kind, format = 3] = kindAndFormat.split('-');
  return {
    name: 'bench',
    period: `${period}ms`,
    ...(format === 3 && { format }),
    ...(kind === 'committee' ? { protocol: kind, collusion: COLLUSION } : { suite: kind }),
    channels: { power: { unit: 'W', min: 0, max: STEPS, resolution: 1 } },
    rules: { high: { channel: 'power', of: 'total', above: (members * STEPS) / 2 } },
  };
}

/** From the first round that counts every member. Bytes are by home, and from the end of that round. */
async function watch({ homes, nextRound, firstFullRound }) {
  const carried = () => homes.map(({ line }) => line.bytes);
  const rounds = [await firstFullRound()];
  const before = carried();
  let isHigh = false;
  while (rounds.length <= ROUNDS) {
    const isFresh = rounds.length % ROUNDS_A_READING === 0;
    if (isFresh) {
      isHigh = !isHigh;
      for (const home of homes) home.show(Math.round(STEPS * (0.4 * random.next() + (isHigh ? 0.6 : 0))));
    }
    const round = await nextRound();
    const wrong = round.find(({ decision }) => decision === !isHigh);
    if (wrong && !isFresh) throw new Error(`a wrong answer: ${JSON.stringify(wrong)}`);
    rounds.push(round);
  }
  const periods = rounds.at(-1)[0].round - rounds[0][0].round;
  const isWhole = (round) =>
    round.every(({ decision, contributors }) => decision !== null && contributors === homes.length);
  const spanOf = (round) =>
    Math.max(...round.map(({ time }) => time)) - Math.min(...round.map(({ time, ms }) => time - ms));
  return {
    times: rounds.map(spanOf),
    missed: periods + 1 - rounds.filter(isWhole).length,
    bytes: carried().map((bytes, home) => (bytes - before[home]) / periods),
  };
}

function ours(kind, members, period, trip) {
  const street = { settings: settingsOf(kind, members, period), members, delay: trip && legOf(trip) };
  return inFolder((folder) => withStops(async (stops) => watch(await startStreet(street, folder, stops))));
}

/** Each message has the delay of two legs, as if through a hub. */
function theirs(members, python, flags) {
  return withStops(async (stops) => {
    const leg = legOf(TRIP.usual);
    async function reach(port) {
      const line = await startLine(port, () => leg() + leg());
      stops.push(line.stop);
      return line.port;
    }
    const job = jobOf(members, COLLUSION, 1);
    const next = roundsOf(await startMpyc({ ...job, reach }, python, flags, stops), job);
    const times = [];
    while (times.length <= ROUNDS) times.push((await sleep(5 * TRIP.usual).then(next)).slowest);
    return median(times);
  });
}

function* figuresOf(of, { times, missed, bytes }, trip) {
  yield { name: `round-${of}`, value: median(times) / 1000, unit: 's' };
  if (trip) yield { name: `trips-${of}`, value: median(times) / trip, unit: 'trips' };
  yield { name: `slowest-round-${of}`, value: Math.max(...times) / 1000, unit: 's' };
  yield { name: `rounds-missed-${of}`, value: missed, unit: 'rounds' };
  yield { name: `round-at-the-hub-${of}`, value: sum(bytes) / 1000, unit: 'kB' };
}

/** A committee at a period of 3 s. */
export async function* homes({ nodes = [5, 10, 32], mpyc }) {
  for (const members of nodes) {
    yield* figuresOf(`${members}/no-delay`, await ours('committee', members, 3000, 0));
    yield* figuresOf(`${members}/homes`, await ours('committee', members, 3000, TRIP.usual), TRIP.usual);
    const times = [];
    for (const flags of mpyc ? mpycFlags(members, COLLUSION) : [])
      times.push(await theirs(members, mpyc, flags));
    if (times.length === 0) continue;
    yield { name: `mpyc-round-${members}/homes`, value: Math.min(...times) / 1000, unit: 's' };
    yield { name: `mpyc-trips-${members}/homes`, value: Math.min(...times) / TRIP.usual, unit: 'trips' };
  }
}

/** Five members at a period of 10 s. The networks are idle for most of it, so they all run at once. */
export async function* days({ suites = ['afgh', 'p256'] }) {
  const period = 10_000;
  const cases = [
    ...['committee', ...suites].flatMap((kind) => Object.values(TRIP).map((trip) => [kind, trip])),
    [`${suites[0]}-2`, TRIP.poor],
  ];
  const results = await Promise.all(cases.map(([kind, trip]) => ours(kind, 5, period, trip)));
  const daily = (bytes) => ({ value: (bytes * DAY) / period / 1e6, unit: 'MB' });
  for (const [i, [kind, trip]] of cases.entries()) {
    const [of, { bytes }] = [`${kind}/${trip}ms`, results[i]];
    yield* figuresOf(of, results[i], trip);
    yield { name: `day-at-the-hub-${of}`, ...daily(sum(bytes)) };
    yield { name: `day-at-the-busiest-${of}`, ...daily(Math.max(...bytes)) };
    yield { name: `day-at-the-quietest-${of}`, ...daily(Math.min(...bytes)) };
  }
}
