// A committee's rounds, beside MPyC's on the same readings. Those that are compared take turns,
// so that a change in the machine's speed falls on all alike.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { seeded } from '../../dist/services/simulator/random.js';
import { STEPS, startAgents, startMpyc } from './parties.mjs';
import { inFolder, withStops } from './processes.mjs';
import { sittingSteps } from './steps.mjs';
import { median, sum, timePairings } from './timing.mjs';

export const COMMITTEES = ['5/2', '10/2', '32/2', '600/2', '10/all', '32/15'];

/** A larger network runs only in shared processes, and without MPyC. */
const MOST_PROCESSES = 32;

const TURNS = 10;

/** So many rounds are a turn, unless they take longer than this. The first half of the turns is the warm-up. */
const TURN = { rounds: 100, ms: 2500 };

/** With pseudorandom sharing, MPyC keeps a key for each set of so many parties as may collude. */
const MOST_SHARING_KEYS = 1000;

const subsets = (n, k) => (k === 0 ? 1 : (subsets(n - 1, k - 1) * n) / k);

/** Runs a round at each call, and checks every member's answer against a plain sum. */
export function roundsOf(parties, { readings, thresholds }) {
  let round = 0;
  return async () => {
    round++;
    const started = performance.now();
    for (const party of parties) party.tell(round);
    const answers = (await Promise.all(parties.map(({ hear }) => hear()))).flat();
    const whole = performance.now() - started;
    const total = sum(readings.map((own) => own[round]));
    const right = thresholds.map((threshold) => total > readings.length * threshold).join();
    const wrong = answers.find(
      ({ bits, contributors }) => bits.join() !== right || contributors !== readings.length,
    );
    if (wrong) throw new Error(`round ${round} gave ${JSON.stringify(wrong)}, and not ${right}`);
    const bytes = answers.map((answer) => answer.bytes);
    const slowest = Math.max(...answers.map(({ ms }) => ms));
    const [messages, cpu] = ['messages', 'cpu'].map((key) => sum(answers.map((answer) => answer[key])));
    const chair = answers.find(({ isChair }) => isChair)?.bytes;
    return { slowest, whole, chair, messages, cpu, least: Math.min(...bytes), most: Math.max(...bytes) };
  };
}

/** The medians of each one's rounds. */
async function inTurns(contenders) {
  const kept = contenders.map(() => []);
  for (let turn = 0; turn < TURNS; turn++) {
    const isWarm = turn >= TURNS / 2;
    for (const [i, next] of contenders.entries()) {
      if (isWarm) timePairings(8);
      const until = performance.now() + TURN.ms;
      for (let count = 0; count < TURN.rounds && performance.now() < until; count += 2) {
        // The first follows a rest, as in service. The second meets whatever the first has left to publish.
        const rested = await next();
        const { whole } = await next();
        if (isWarm) kept[i].push({ ...rested, whole });
        await sleep(whole / 2);
      }
    }
  }
  return kept.map((rounds) =>
    Object.fromEntries(Object.keys(rounds[0]).map((key) => [key, median(rounds.map((round) => round[key]))])),
  );
}

export function jobOf(members, collusion, rules) {
  const random = seeded(members);
  const readingsOf = () =>
    Array.from({ length: TURNS * TURN.rounds + 1 }, () => Math.round(random.next() * STEPS));
  const thresholds = Array.from({ length: rules }, (_, rule) => STEPS / 2 + 50 * rule);
  return { readings: Array.from({ length: members }, readingsOf), collusion, thresholds };
}

async function withParties(action) {
  return inFolder((folder) =>
    withStops((stops) => {
      let networks = 0;
      const ours = async (job) => roundsOf(await startAgents(job, join(folder, `${networks++}`), stops), job);
      const theirs = async (job, python, flags) => roundsOf(await startMpyc(job, python, flags, stops), job);
      return action({ ours, theirs });
    }),
  );
}

/** Each way in which MPyC can run this. It needs an honest majority. */
export function mpycFlags(members, collusion) {
  if (collusion === 'all' || 2 * collusion >= members || members > MOST_PROCESSES) return [];
  return subsets(members, collusion) <= MOST_SHARING_KEYS ? [[], ['--no-prss']] : [['--no-prss']];
}

export async function* committee({ committees = COMMITTEES, mpyc }) {
  for (const of of committees) {
    const [members, collusion] = of.split('/').map((part) => Number(part) || part);
    const job = jobOf(members, collusion, 1);
    const [shared, own, ...others] = await withParties(async ({ ours, theirs }) => {
      const contenders = [await ours({ ...job, isShared: true })];
      if (members <= MOST_PROCESSES) contenders.push(await ours(job));
      for (const flags of mpyc ? mpycFlags(members, collusion) : [])
        contenders.push(await theirs(job, mpyc, flags));
      return inTurns(contenders);
    });
    yield { name: `committee-sent-by-a-member-${of}`, value: shared.least, unit: 'B' };
    yield { name: `committee-sent-by-the-chair-${of}`, value: shared.chair, unit: 'B' };
    yield { name: `committee-sent-by-the-busiest-${of}`, value: shared.most, unit: 'B' };
    for (const [layout, times] of Object.entries({ shared, ...(own && { apart: own }) })) {
      yield { name: `committee-round-${of}/${layout}`, value: times.slowest, unit: 'ms' };
      yield { name: `committee-back-to-back-${of}/${layout}`, value: times.whole, unit: 'ms' };
    }
    const [best] = others.toSorted((a, b) => a.slowest - b.slowest);
    if (!best) continue;
    yield { name: `mpyc-round-${of}`, value: best.slowest, unit: 'ms' };
    yield {
      name: `mpyc-back-to-back-${of}`,
      value: Math.min(...others.map(({ whole }) => whole)),
      unit: 'ms',
    };
    yield { name: `mpyc-sent-by-a-party-${of}`, value: best.least, unit: 'B' };
    yield { name: `mpyc-over-committee-${of}`, value: best.slowest / own.slowest, unit: 'times' };
  }
}

/** Five members with one rule and with ten, and the costs that `odin simulate` takes. */
export async function* sittings() {
  const [one, ten] = await withParties(async ({ ours }) =>
    inTurns([await ours(jobOf(5, 2, 1)), await ours(jobOf(5, 2, 10))]),
  );
  yield { name: 'committee-round-5/2/one-rule', value: one.slowest, unit: 'ms' };
  yield { name: 'committee-round-5/2/ten-rules', value: ten.slowest, unit: 'ms' };
  yield { name: 'ten-rules-over-one', value: ten.slowest / one.slowest, unit: 'times' };
  // Each is sent and received, and each member publishes a decision and its record.
  yield { name: 'message/committee', value: one.cpu / (2 * one.messages + 2 * 5), unit: 'ms' };
  yield* sittingSteps();
}
