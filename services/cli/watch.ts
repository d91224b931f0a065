import { Command, Option } from 'commander';
import type { Focus } from '../monitor/judge.js';
import { answerOnce } from '../monitor/once.js';
import { tellingRow, WORDS } from '../monitor/page/words.js';
import { lineOf } from '../monitor/terminal.js';
import type { Answer, NodeState, RuleView } from '../monitor/view.js';
import { type Report, watchLines, watchTable } from '../monitor/watch.js';
import { duration } from './flags.js';
import { aborted, createLog, interruption } from './lifetime.js';
import { nameFlag, sourceOf, withViewerFlags } from './viewer-flags.js';

/** Scripts read 0 and 1 as answers, so every other ending takes this status. */
const NO_ANSWER = 2;

interface Flags extends Focus {
  json?: boolean;
  once?: boolean;
  timeout: number;
}

const print = (line: string): void => void process.stdout.write(`${line}\n`);

function decisionOf(state: Answer | NodeState): boolean | null {
  return state === 'on' || state === 'off' ? state === 'on' : null;
}

const printJson: Report = (rule, { node, state, reason, record }) =>
  print(
    JSON.stringify({
      ...record,
      question: record?.question || undefined,
      node,
      rule: rule.name,
      decision: decisionOf(state),
      reason,
      state,
    }),
  );

function focusOf({ rule, node }: Flags): Focus {
  return { rule: nameFlag('--rule', rule), node: nameFlag('--node', node) };
}

function whyUnknown({ answer, summary, rows }: RuleView): string {
  if (answer === 'split') return `the nodes disagree: ${summary}`;
  return tellingRow(rows)?.reason ?? summary;
}

async function once(flags: Flags): Promise<void> {
  let status = NO_ANSWER;
  // This has the last word over a crash, or a reader that has closed the pipe.
  process.on('exit', () => {
    process.exitCode = status;
  });
  const rule = await answerOnce(
    { ...sourceOf(command), log: createLog('silent') },
    focusOf(flags),
    flags.timeout,
  );
  const decision = decisionOf(rule.answer);
  const reason = decision === null ? whyUnknown(rule) : undefined;
  if (decision !== null) status = decision ? 0 : 1;
  if (flags.json) {
    const nodes = Object.fromEntries(rule.rows.map(({ node, state }) => [node, state]));
    return print(JSON.stringify({ rule: rule.name, decision, reason, nodes }));
  }
  print(WORDS[decision === null ? 'unknown' : rule.answer]);
  if (reason) process.stderr.write(`odin: ${reason}\n`);
}

async function live(flags: Flags): Promise<void> {
  const isTable = !flags.json && process.stdout.isTTY && process.env.TERM !== 'dumb';
  // The table shows the connection's problems itself, and log lines would tear it.
  const source = { ...sourceOf(command), log: createLog(isTable ? 'silent' : 'info') };
  const interrupted = interruption();
  const stop = isTable
    ? watchTable(source, focusOf(flags), process.stdout)
    : watchLines(source, focusOf(flags), flags.json ? printJson : (rule, row) => print(lineOf(rule, row)));
  await aborted(interrupted);
  await stop();
}

export const command: Command = withViewerFlags(new Command('watch'))
  .description("show a network's decisions in the terminal")
  .option('--rule <name>', 'only this rule')
  .option('--node <name>', 'only this node')
  .option('--json', 'print JSON Lines')
  .option('--once', "print one rule's answer, and exit 0 for ON, 1 for OFF, or 2 for unknown or any failure")
  .addOption(
    new Option('--timeout <duration>', 'the longest that --once waits')
      .argParser(duration)
      .default(10_000, '10s'),
  )
  .addHelpText(
    'after',
    '\nExamples:\n  odin watch\n  odin watch --once --rule frost && echo "cover the seedlings"',
  )
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : NO_ANSWER))
  .action((flags: Flags) => (flags.once ? once(flags) : live(flags)));
