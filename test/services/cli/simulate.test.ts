import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { odin } from '../../cli.js';
import { scratchFiles } from '../../scratch-file.js';
import { benchOutput, networkYaml } from '../simulator/files.js';

const save = scratchFiles();

const simulate = (flags, ...files) => odin(['simulate', ...flags.split(' '), ...files]);

describe.concurrent("the paper's experiment", () => {
  test('prints one JSON line, and no progress off a terminal', async () => {
    const { code, stdout, stderr } = await simulate('--nodes 600 --epsilon 0,01 --runs 3 --json');
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const { seconds, exchanges, lambda2 } = JSON.parse(stdout);
    expect(exchanges / ((3 * Math.log(0.01)) / Math.log(lambda2))).toBeCloseTo(1, 2);
    expect(seconds).toBeGreaterThan(15);
    expect(seconds).toBeLessThan(18);
  });

  test("draws the paper's chart", async () => {
    const chart = save('chart.svg', '');
    const { stdout } = await simulate('--runs 1 --chart', chart);
    const seconds = [...stdout.matchAll(/^ +[456]00 +0\.0[1-5] .* ([\d.]+)$/gm)];
    expect(seconds).toHaveLength(15);
    expect(readFileSync(chart, 'utf8')).toMatch(/^<svg .*ε = 0\.05.*>600<.*<\/svg>\n$/s);
  });

  test('takes positions from a file', async () => {
    const { stdout } = await simulate('--json --positions', save('row.txt', 'a 0 0\nb 9 0\nc 18 0\n'));
    expect(JSON.parse(stdout)).toMatchObject({ nodes: 3, lambda2: 0.75, exchanges: 49 });
  });

  test.each([
    ['--nodes 1000000', /--nodes must be a whole number from 2 to 2000/],
    ['--epsilon 1', /--epsilon must be/],
    ['--positions absent.txt', /no such file/],
    ['--chart absent/chart.svg', /cannot write/],
  ])('refuses %s in one line', async (flags, message) => {
    const { code, stdout, stderr } = await simulate(flags);
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr.trim().split('\n')).toEqual([expect.stringMatching(message)]);
  });
});

describe.concurrent('sizing', () => {
  const network = save('network.yaml', networkYaml);
  const bench = save('bench.jsonl', benchOutput);

  test('says whether the period is long enough', async () => {
    const { stdout, stderr } = await simulate('--nodes 4 --latency 1s --network', network, '--bench', bench);
    expect(stderr).toBe('');
    expect(stdout).toMatch(/^A round of 4 nodes on afgh takes .* misses the deadline of a period of 5 s/);
    expect(stdout).toMatch(/^At a period of 20 s, the hub carries [\d.]+ MB a day, and a member [\d.]+ to/m);
  });

  test('prints one JSON line', async () => {
    const { stdout } = await simulate('--nodes 4 --json --network', network, '--bench', bench);
    expect(JSON.parse(stdout)).toMatchObject({ nodes: 4, fits: true, exchanges: 4 });
  });

  test('asks for the benchmark', async () => {
    const { code, stderr } = await simulate('--network', network);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/needs --bench/) });
  });
});
