// A process with one member's agent in it, as `odin agent` runs it, or with several in one thread.
// It speaks the lines that parties.mjs describes.
import '../../dist/services/cli/memory-flags.js';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const { runAgent } = await import('../../dist/services/agent/agent.js');
const { createLog } = await import('../../dist/services/cli/lifetime.js');
const { nodeSchema } = await import('../../dist/services/lib/settings/node-config.js');

const ENROLLING_AT_ONCE = 8;

const lines = createInterface(process.stdin);
const say = (what) => process.stdout.write(`${JSON.stringify(what)}\n`);
const { folder, isInline, rules, members } = JSON.parse((await once(lines, 'line'))[0]);
const log = createLog('error');
const agents = [];
let answers = [];
let ready = 0;
let cpuSoFar = 0;
/** When this process first heard of the round, from the benchmark or from a chair. */
let begun = { round: 0 };

function begin(round) {
  if (round > begun.round) begun = { round, at: performance.now() };
}

/** In milliseconds, of all the process's threads. */
function cpuSinceLast() {
  const { user, system } = process.cpuUsage();
  const before = cpuSoFar;
  cpuSoFar = (user + system) / 1000;
  return cpuSoFar - before;
}

async function start({ name, token, readings }) {
  let [bits, bytes, messages] = [[], 0, 0];
  function onOutput({ type, record, round, bytes: sent }) {
    if (type === 'ready' && ++ready === members.length) say('ready');
    if (type === 'round') begin(round);
    if (type === 'send') [bytes, messages] = [bytes + sent.length, messages + 1];
    if (type !== 'decision' || bits.push(record.decision) < rules) return;
    answers.push({
      bits,
      isChair: record.partners[0] === name,
      bytes,
      messages,
      ms: performance.now() - begun.at,
      cpu: cpuSinceLast(),
      contributors: record.contributors,
    });
    [bits, bytes, messages] = [[], 0, 0];
    if (answers.length < members.length) return;
    say(answers);
    answers = [];
  }
  const value = { ...nodeSchema.parse({}), join: token, data: join(folder, name), baseDir: folder };
  const demo = { read: (round) => ({ level: readings[round] }) };
  const config = { value, where: () => name };
  agents.push(await runAgent({ config, log, demo, onOutput, isInline, ownsProcess: true }));
}

lines.on('line', (line) => {
  begin(Number(line));
  for (const agent of agents) agent.advance(Number(line));
});
lines.on('close', () => process.exit());

const queue = members.values();
await Promise.all(
  Array.from({ length: ENROLLING_AT_ONCE }, async () => {
    for (const member of queue) await start(member);
  }),
);
