import { generate } from 'mqtt-packet';
import { describe, expect, test } from 'vitest';
import { SUITE_NAMES } from '../../../protocol/crypto/suite.js';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import { readCosts } from '../../../services/simulator/benchmark.js';
import { readDeployment } from '../../../services/simulator/deployment.js';
import { insecureSuite } from '../../../services/simulator/insecure-suite.js';
import { seeded } from '../../../services/simulator/random.js';
import { sizeDeployment } from '../../../services/simulator/sizing.js';
import { carry, megabytesADay } from '../../../services/simulator/traffic.js';
import { runTrial } from '../../../services/simulator/trial.js';
import { scratchFiles } from '../../scratch-file.js';
import { benchOutput, committeeCosts, networkYaml } from './files.js';

const save = scratchFiles();
const bench = save('bench.jsonl', benchOutput);

const deploymentOf = (yaml, plan = {}) =>
  readDeployment({ network: save('network.yaml', yaml), bench, nodes: 4, latency: 0, seed: 1, ...plan });

describe('a benchmark result', () => {
  test('is read past the banner, as any shell saves it', () => {
    const file = save('b.jsonl', Buffer.from(`\ufeff${benchOutput.replaceAll('\n', '\r\n')}`, 'utf16le'));
    expect(readCosts(file, 'p256')).toEqual({ update: 10, decision: 20 });
  });

  test.each([
    ['a table', 'update/afgh  100 ms', /no figure for update\/afgh; .*--json/],
    ['a cut line', benchOutput.slice(0, -10), /:9: not a whole line/],
    ['another unit', benchOutput.replace('100,"unit":"ms"', '100,"unit":"s"'), /:6: update\/afgh must be/],
    ['a negative time', benchOutput.replace('100', '-1'), /:6: update\/afgh must be/],
    ['two runs', benchOutput.repeat(2), /:15: a second figure/],
  ])('is refused for %s', (_, content, message) => {
    expect(() => readCosts(save('b.jsonl', content), 'afgh')).toThrow(message);
  });
});

test.each([
  ['', undefined, /say how many with --nodes/],
  ['', 2, /a decision takes 3 readings/],
  ['', 1025, /at most 1024 members/],
  ['topology: mesh', 33, /network.yaml:7: topology: .* overlay/],
  ['  few: { channel: power, above: 1, minContributors: 5 }', 4, /the rule "few" takes 5 readings/],
  ['protocol: committee\ncollusion: all', 33, /network.yaml:8: collusion: .*32/],
  ['protocol: committee', 4, /no figure for message\/committee/],
  ['topology: { a: [b, c] }', 4, /names 3 members/],
])('refuses a network with "%s" and %s nodes', (line, nodes, message) => {
  expect(() => deploymentOf(networkYaml + line, { nodes })).toThrow(message);
});

test.each(SUITE_NAMES)('the stand-in for %s takes as many bytes as the suite', async (name) => {
  const sizesOf = (suite) => {
    const { bytes } = seeded(1);
    const pair = suite.keyPair('a', bytes(32));
    const [key, { capsule }] = [pair.delegate(pair), pair.encapsulate(bytes)];
    return [pair.suiteKey, key, capsule, suite.hold(capsule).reencrypt(key)].map(({ length }) => length);
  };
  expect(sizesOf(insecureSuite(name, () => {}))).toEqual(sizesOf(await loadSuite(name)));
});

describe('a round', () => {
  test('of four takes two updates and a decision, and the time on the links', async () => {
    const sizing = await sizeDeployment(deploymentOf(networkYaml));
    expect(sizing).toMatchObject({
      fits: true,
      exchanges: 4,
      suggestedPeriod: 0.5,
      busiest: { exchanges: 2, cpuSeconds: 0.24, keyBytes: 3 * 3 * 96 },
    });
    expect(sizing.seconds).toBeCloseTo(0.24, 2);
    const remote = await sizeDeployment(deploymentOf(networkYaml, { latency: 50 }));
    // With Part 1 in advance, an exchange takes two trips, as does the decision.
    expect(remote.seconds).toBeCloseTo(0.24 + (2 * 2 + 2) * 0.05, 2);
  });

  test("charges a star's hub for helping every leaf", () => {
    const star = deploymentOf(`${networkYaml}suite: p256\ntopology: { hub: [a, b, c] }`);
    const { tallies } = runTrial(star, () => {});
    const deciding = tallies.map(({ busyMs, exchanges }) => busyMs - 10 * exchanges);
    expect(deciding.toSorted((a, b) => a - b)).toEqual([10, 10, 20, 40]);
  });

  test.each(['of: total, above: 24000', 'above: 2500, atLeast: 50%'])('settles with "%s"', async (rule) => {
    const sizing = await sizeDeployment(deploymentOf(networkYaml.replace('above: 2500', rule), { nodes: 5 }));
    expect(sizing.fits).toBe(true);
  });

  test('that misses its deadline is given a period that fits', async () => {
    const at = (period) => sizeDeployment(deploymentOf(networkYaml.replace('5s', period), { nodes: 5 }));
    const { fits, suggestedPeriod } = await at('300ms');
    expect(fits).toBe(false);
    expect((await at(`${suggestedPeriod}s`)).fits).toBe(true);
  });
});

describe("a committee's round", () => {
  const FREE = 1e-9;
  function sizeWith(costs, plan = {}, period = '5s') {
    const bench = save('costs.jsonl', committeeCosts({ message: FREE, mask: FREE, triples: FREE, ...costs }));
    const yaml = `${networkYaml.replace('5s', period)}protocol: committee\ncollusion: 1`;
    return sizeDeployment(deploymentOf(yaml, { bench, ...plan }));
  }

  test('of two seats waits for the call, the list, each layer and the result', async () => {
    const sizing = await sizeWith({}, { latency: 10 }, '10m');
    expect(sizing).toMatchObject({ seats: 2, fits: true, exchanges: 0 });
    // Three members are called, contribute and get the result. The other seat has the rest, one at a time.
    const { messages, seconds, busiest } = sizing;
    expect(busiest.messages).toBe((messages + 3) / 2);
    expect(seconds).toBeCloseTo(0.01 * (messages - 3 * 3 - 2 + 3), 2);
  });

  test('is given up at a period in which members would only repeat themselves', () => {
    const bench = save('costs.jsonl', committeeCosts({ message: 1, mask: 1, triples: 1 }));
    const deployment = deploymentOf(`${networkYaml}protocol: committee`, { bench, latency: 10_000 });
    expect(runTrial(deployment, () => {}).records).toEqual([]);
  });

  test('charges the chair for each message, and the other seat for each mask', async () => {
    const { messages, busiest } = await sizeWith({ message: 1 });
    expect(busiest.cpuSeconds).toBeCloseTo((messages + 2) / 1000, 2);
    expect((await sizeWith({ mask: 10 })).busiest.cpuSeconds).toBeCloseTo(0.01 * (1 + 4), 2);
  });

  test('that misses its deadline is given a period that fits', async () => {
    const { fits, suggestedPeriod } = await sizeWith({ triples: 9000 }, {}, '200ms');
    expect(fits).toBe(false);
    expect((await sizeWith({ triples: 9000 }, {}, `${suggestedPeriod}s`)).fits).toBe(true);
  });
});

describe('traffic', () => {
  const bench = save('both.jsonl', committeeCosts({ message: 0.1, mask: 0.1, triples: 1 }));
  const sizeWith = (more, plan = {}, yaml = networkYaml) =>
    sizeDeployment(
      deploymentOf(`${yaml}protocol: committee\n${more}`, { bench, nodes: 9, latency: 60, ...plan }),
    );

  test.each([0, 107, 108, 20_000])(
    "is a pair message's packet and record, on two lines: %i bytes",
    (length) => {
      const lines = new Map();
      const payload = Buffer.alloc(length);
      carry(lines, 'elm', 'a', { type: 'send', to: 'bb', bytes: payload });
      const bytes = generate({ cmd: 'publish', topic: 'odin/elm/pair/bb/a', payload }).length + 22;
      expect(Object.fromEntries(lines)).toEqual({ a: bytes, bb: bytes });
    },
  );

  test('of a day is that of its rounds, and of the pings between them', () => {
    expect(megabytesADay(1000, 5000)).toBeCloseTo(17.28);
    expect(megabytesADay(0, 900_000)).toBeCloseTo((96 * 120 * 48) / 1e6);
  });

  test('at the hub is that of all the lines, and no more with delay', async () => {
    const [near, far] = [await sizeWith('', { latency: 1 }), await sizeWith('')];
    expect(far.hubBytes).toBeGreaterThan(2 * far.bytes);
    expect(far.hubBytes / near.hubBytes).toBeCloseTo(1, 1);
    expect(far.megabytesADay.hub / (far.hubBytes * 0.01728)).toBeCloseTo(1, 2);
    expect(far.megabytesADay.busiest).toBeGreaterThan(5 * far.megabytesADay.quietest);
  });

  test('in format 3, with groups or without, buys fewer trips', async () => {
    const trips = async (more) => Math.floor((await sizeWith(more)).seconds / 0.06);
    const [old, direct, grouped] = [await trips(''), await trips('format: 3'), await trips('groupSize: 4')];
    expect(direct).toBeLessThanOrEqual(old - 4);
    expect(grouped).toBe(direct);
  });

  test('is sized for a channel that one member does not feed', async () => {
    const yaml = networkYaml.replace('max: 20000', 'max: 20000, without: [node-1]');
    expect((await sizeWith('groupSize: 4', {}, yaml)).fits).toBe(true);
  });
});
