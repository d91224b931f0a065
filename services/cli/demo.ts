import { Command, Option } from 'commander';
import { PROTOCOLS, USUAL_COLLUSION } from '../../config/network.js';
import { SUITE_NAMES } from '../../protocol/crypto/suite.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { runDemo } from '../demo/demo.js';
import type { DemoFlags } from '../demo/plan.js';
import { checkBrokerFlag, duration, integer, number } from './flags.js';
import { createLog, interruption } from './lifetime.js';

export const command = new Command('demo')
  .description('run a whole network on this machine: real broker, set-up, agents and cryptography')
  .option(
    '--readings <file...>',
    'a table with a column for each node, or a file for each; by default virtual sensors',
  )
  .option('--column <name...>', 'read only these columns; * stands for any text')
  .option('--entity <id...>', 'of a file with several sensors in its rows, read only these; * as above')
  .option('--time <column...>', 'the column of times, or those of the date and the clock')
  .option('--id <column>', "the column that names each row's sensor, or none")
  .option('--where <column=value...>', 'read only the rows that have this value; * as above')
  .option('--step <duration>', "match rows by time, with a round this often in the files' time", duration)
  .addOption(
    new Option('--above <x>', 'the rule: is the mean above this? By default the middle of the range')
      .argParser(number)
      .conflicts('below'),
  )
  .option('--below <x>', 'the rule: is the mean below this?', number)
  .addOption(
    new Option('--total', 'ask about the sum, not the mean; it needs every node').conflicts('atLeast'),
  )
  .option(
    '--at-least <n>',
    'ask whether so many nodes read past the threshold: a number, a percentage, or all',
  )
  .addOption(new Option('--protocol <name>', 'how the nodes decide').choices(PROTOCOLS).default('gossip'))
  .option('--collusion <n>', `how many may collude on a committee, or all; by default ${USUAL_COLLUSION}`)
  .option('--min <x>', 'the least reading; by default fitted to the file and the threshold', number)
  .option('--max <x>', 'the greatest reading', number)
  .option('--resolution <x>', 'the step that readings are rounded to', number)
  .option('--tolerance <x>', 'the error that gossip works down to; by default 0.1% of the range', number)
  .option('--nodes <n>', 'use so many nodes', integer(1, LIMITS.members))
  .option('--rounds <n>', 'end after so many rounds', integer(1, 1e9))
  .option(
    '--period <duration>',
    'pace the rounds, such as 2s; with --json they run back to back by default',
    duration,
  )
  .addOption(
    new Option('--port <port>', "the embedded broker's port; by default 1883, or a free one")
      .argParser(integer(0, 65_535))
      .conflicts('broker'),
  )
  .option('--page-port <port>', "the page's port; by default 8080, or a free one", integer(0, 65_535))
  .option('--broker <url>', 'use that broker instead')
  .addOption(
    new Option('--suite <name>', "gossip's re-encryption scheme").choices(SUITE_NAMES).default('afgh'),
  )
  .option('--json', 'print one decision record for each node and round')
  .addHelpText(
    'after',
    `
Examples:
  odin demo
  odin demo --readings temperatures.csv --below 0 --json
  odin demo --readings meters.csv --protocol committee --total --above 24000
  odin demo --readings stations/*.csv --column PM2.5 --above 75
  odin demo --readings history.csv --entity 'sensor.*_temperature' --step 10m
  odin demo --readings influx.csv --id host --where _field=temperature`,
  )
  .action(async (flags: DemoFlags) => {
    if (flags.broker !== undefined) checkBrokerFlag(flags.broker);
    await runDemo(flags, createLog('warn'), interruption());
  });
