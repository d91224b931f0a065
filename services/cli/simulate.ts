import { accessSync, constants, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Command, Option } from 'commander';
import { parseDuration } from '../../input/duration.js';
import { parseNumber } from '../../input/number.js';
import { Refusal } from '../../input/refusal.js';
import { harmless } from '../../input/text.js';
import { at } from '../../protocol/crypto/bytes.js';
import { drawChart } from '../simulator/chart.js';
import { readDeployment } from '../simulator/deployment.js';
import { type Experiment, runExperiment } from '../simulator/experiment.js';
import { DEVICE_NAMES, type Device } from '../simulator/paper-costs.js';
import { MAX_NODES } from '../simulator/placement.js';
import { readPositions } from '../simulator/positions.js';
import { withProgress } from '../simulator/progress.js';
import { captionOf, describeOutcomes, describeSizing } from '../simulator/report.js';
import { type Sizing, sizeDeployment } from '../simulator/sizing.js';

interface Options {
  nodes?: number[];
  epsilon?: number[];
  runs?: number;
  side: number;
  range: number;
  device: Device;
  seed: number;
  positions?: string;
  chart?: string;
  network?: string;
  bench?: string;
  latency?: number;
  json?: boolean;
}

const PAPER = { nodes: [400, 500, 600], epsilons: [0.05, 0.04, 0.03, 0.02, 0.01], runs: 100 };
const MAX_LISTED = 6;
const MAX_RUNS = 1000;
const LATENCY = { usual: 5, most: 10_000 };

type Parser = (text: string) => number;

function number(flag: string, rule: string, fits: (value: number) => boolean): Parser {
  return (text) => {
    const value = parseNumber(text);
    if (value !== undefined && fits(value)) return value;
    throw new Refusal(`${flag} must be ${rule}, not "${text}"`);
  };
}

function whole(flag: string, least: number, most: number): Parser {
  const fits = (value: number): boolean => Number.isInteger(value) && value >= least && value <= most;
  return number(flag, `a whole number from ${least} to ${most}`, fits);
}

const metres = (flag: string): Parser => number(flag, 'a number of metres above 0', (value) => value > 0);

/** Takes "400 500" and "400,500" alike. A lone "0,05" is one number. */
function several(flag: string, parse: Parser): (text: string, before?: number[]) => number[] {
  return (text, before = []) => {
    const items = /^0,\d+$/.test(text) ? [text] : text.replace(/,$/, '').split(',');
    const values = [...new Set([...before, ...items.map(parse)])];
    if (values.length > MAX_LISTED)
      throw new Refusal(`${flag} takes at most ${MAX_LISTED} values; drop some`);
    return values;
  };
}

function latency(text: string): number {
  const ms = parseDuration(text);
  if (ms !== undefined && ms <= LATENCY.most) return ms;
  throw new Refusal(`--latency must be a duration such as 20ms, and at most 10s, not "${text}"`);
}

function print(lines: string[]): void {
  process.stdout.write(`${lines.map(harmless).join('\n')}\n`);
}

function withChartFile(file: string, action: () => void): void {
  try {
    action();
  } catch {
    throw new Refusal(`cannot write ${file}: name a file in a folder that exists and that you may write to`);
  }
}

async function simulatePaper(options: Options): Promise<void> {
  const { side, range, device, seed, chart, runs = PAPER.runs } = options;
  if (chart) withChartFile(chart, () => accessSync(dirname(chart), constants.W_OK));
  const sizes = options.nodes ?? (chart ? PAPER.nodes : PAPER.nodes.slice(-1));
  const epsilons = options.epsilon ?? (chart ? PAPER.epsilons : PAPER.epsilons.slice(-1));
  const placements =
    options.positions === undefined
      ? sizes.map((nodes) => ({ nodes, side }))
      : [await readPositions(options.positions)];
  const experiments = placements.map(
    (placement): Experiment => ({ placement, range, epsilons, device, runs, seed }),
  );
  const outcomes = await withProgress('runs', experiments.length * runs, (step) =>
    experiments.flatMap((experiment) => runExperiment(experiment, step)),
  );
  const caption = captionOf(at(experiments, 0));
  print(
    options.json ? outcomes.map((outcome) => JSON.stringify(outcome)) : describeOutcomes(outcomes, caption),
  );
  if (chart) withChartFile(chart, () => writeFileSync(chart, drawChart(outcomes, caption)));
}

async function simulateDeployment(options: Options): Promise<void> {
  const { network, bench, latency = LATENCY.usual, seed } = options;
  if (network === undefined) throw new Refusal('--bench and --latency size a deployment; add --network FILE');
  if (bench === undefined) {
    throw new Refusal(
      '--network needs --bench FILE: save "npm run bench -- --json" on the board that you will use',
    );
  }
  const sizings: Sizing[] = [];
  const deployments = (options.nodes ?? [undefined]).map((nodes) =>
    readDeployment({ network, bench, nodes, latency, seed }),
  );
  for (const deployment of deployments) sizings.push(await sizeDeployment(deployment));
  const reports = sizings.flatMap((sizing) => ['', ...describeSizing(sizing)]).slice(1);
  print(options.json ? sizings.map((sizing) => JSON.stringify(sizing)) : reports);
}

const epsilon = number('--epsilon', 'a number from 1e-12 to under 1', (value) => value >= 1e-12 && value < 1);

export const command = new Command('simulate')
  .description("run the paper's experiment, or size a deployment")
  .option(
    '--nodes <n...>',
    "nodes in the network (default: the paper's 600)",
    several('--nodes', whole('--nodes', 2, MAX_NODES)),
  )
  .option(
    '--epsilon <e...>',
    'distance from consensus to reach (default: 0.01)',
    several('--epsilon', epsilon),
  )
  .option('--runs <n>', 'runs to average (default: 100)', whole('--runs', 1, MAX_RUNS))
  .option('--side <metres>', 'side of the square', metres('--side'), 10)
  .option('--range <metres>', 'radio range', metres('--range'), 10)
  .addOption(
    new Option('--device <name>', 'whose delays to take from the paper')
      .choices(Object.keys(DEVICE_NAMES))
      .default('pi1'),
  )
  .addOption(
    new Option('--positions <file>', 'place nodes by lines of "name x y"').conflicts(['nodes', 'side']),
  )
  .option('--chart <file>', "draw an SVG chart, by default of the paper's sizes and ε")
  .addOption(
    new Option('--network <file>', 'size the deployment in this network.yaml').conflicts([
      'epsilon',
      'runs',
      'side',
      'range',
      'device',
      'positions',
      'chart',
    ]),
  )
  .option('--bench <file>', 'with --network: the saved output of "npm run bench -- --json"')
  .option('--latency <time>', 'with --network: from node to node, through the broker (default: 5ms)', latency)
  .option('--seed <n>', 'the same seed gives the same result', whole('--seed', 0, 2 ** 32 - 1), 1)
  .option('--json', 'print one JSON line for each result')
  .addHelpText(
    'after',
    '\nExamples:\n  odin simulate --nodes 600 --epsilon 0.01\n  odin simulate --network network.yaml --bench bench.jsonl --nodes 20',
  )
  .action((options: Options) => {
    const isSizing = (options.network ?? options.bench ?? options.latency) !== undefined;
    return isSizing ? simulateDeployment(options) : simulatePaper(options);
  });
