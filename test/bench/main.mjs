import { availableParallelism, cpus } from 'node:os';
import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { integer } from '../../dist/services/cli/flags.js';
import { committee, sittings } from './committee.mjs';
import { days, homes } from './homes.mjs';
import { agents, rounds } from './processes.mjs';
import { decisions, primitives, traffic, updates } from './steps.mjs';
import { takeP, timePairings } from './timing.mjs';

const SECTIONS = {
  homes,
  days,
  primitives,
  updates,
  decisions,
  traffic,
  rounds,
  sittings,
  committee,
  agents,
};

const program = new Command('npm run bench --')
  .addArgument(new Argument('[sections...]', 'by default all').choices(Object.keys(SECTIONS)))
  .option('--nodes <n...>', 'the sizes for homes and rounds', (text, sizes = []) => [
    ...sizes,
    integer(3, 1024)(text),
  ])
  .addOption(new Option('--suites <name...>', 'for days, rounds and agents').choices(['afgh', 'p256']))
  .option('--committees <members/collusion...>', 'such as 10/2 or 10/all', (text, rows = []) => {
    if (/^[1-9]\d*\/([1-9]\d*|all)$/.test(text)) return [...rows, text];
    throw new InvalidArgumentError('Give members and collusion, such as 10/2.');
  })
  .option('--mpyc <python>', 'also run MPyC, with this Python; it must import mpyc and gmpy2')
  .option('--json', 'print a line for each figure')
  .parse();
const options = program.opts();

timePairings(100);
let P = takeP();
const tidy = (value) => Number(value.toPrecision(3));

function print({ name, value, unit }) {
  P = takeP() ?? P;
  const p = unit === 'ms' ? tidy(value / P) : undefined;
  const figure = { name, value: unit === 'B' ? Math.round(value) : tidy(value), unit, p };
  const columns = [
    name.padEnd(46),
    String(figure.value).padStart(9),
    unit.padEnd(11),
    p ? `${String(p).padStart(9)} P` : '',
  ];
  console.log(options.json ? JSON.stringify(figure) : columns.join(' ').trimEnd());
}

if (!options.json) {
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}`);
  console.log('P is one BLS12-381 pairing in @noble/curves, timed again beside each figure.\n');
}
print({ name: 'pairing', value: P, unit: 'ms' });
for (const section of program.args.length > 0 ? program.args : Object.keys(SECTIONS)) {
  if (!options.json) console.log(`\n${section}`);
  for await (const figure of SECTIONS[section](options)) print(figure);
}
