// Weakens each draw and derivation in a scratch copy, one at a time, and checks that a test of its own row
// fails. The known-answer vectors take no part: they catch a change, and would bless a weakness that was in them.
//
//   npm run test:weakenings [-- TEXT]    only the rows whose name has TEXT
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createVitest } from 'vitest/node';
import { weakenings } from './list.mjs';

const COPIED = [
  'input',
  'protocol',
  'broker',
  'sensors',
  'config',
  'services',
  'test',
  'package.json',
  'tsconfig.json',
  'vitest.config.ts',
];
const PROPERTIES = 'test/protocol/crypto/strength/';
const LIMIT = { seconds: 180, gigabytes: 2 };

const project = fileURLToPath(new URL('../../..', import.meta.url));
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'odin-weakenings-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

function stopOn(problems) {
  if (problems.length === 0) return;
  console.error(problems.join('\n'));
  process.exit(1);
}

for (const name of COPIED) cpSync(join(project, name), join(scratch, name), { recursive: true });
mkdirSync(join(scratch, 'node_modules'));
// One link for each package, so that the test runner's caches stay in the copy.
for (const name of readdirSync(join(project, 'node_modules')).filter((name) => !name.startsWith('.')))
  symlinkSync(join(project, 'node_modules', name), join(scratch, 'node_modules', name));
process.chdir(scratch);

const [wanted = ''] = process.argv.slice(2);
const chosen = weakenings.filter(({ row }) => row.includes(wanted));
stopOn(chosen.length > 0 ? [] : [`no row has "${wanted}" in its name`]);

/** The weakened text of each file, or undefined if an edit finds nothing to change. */
function weakened({ edits }) {
  const texts = new Map();
  for (const [file, from, to] of edits) {
    const before = texts.get(file) ?? readFileSync(file, 'utf8');
    texts.set(file, before.replaceAll(from, to));
    if (texts.get(file) === before) return undefined;
  }
  return texts;
}

const nameOf = ({ row, how }) => `${row}: ${how}`;
stopOn(
  chosen.filter((each) => !weakened(each)).map((each) => `no longer applies to the source: ${nameOf(each)}`),
);

const vitest = await createVitest('test', { watch: false, pool: 'threads', maxWorkers: 1, reporters: [{}] });
await vitest.standalone();

/** The tests that ran, and the errors of the files that did not even load. */
async function run(path, row) {
  if (row) vitest.setGlobalTestNamePattern(new RegExp(`^${row.replace(/[^\w\s]/g, '\\$&')} `));
  else vitest.resetGlobalTestNamePattern();
  const specifications = await vitest.globTestSpecifications([path]);
  await vitest.runTestSpecifications(specifications);
  const modules = specifications.map(({ testModule }) => testModule);
  const tests = modules.flatMap((module) => [...module.children.allTests()]);
  const errors = [
    ...modules.flatMap((module) => module.errors()),
    ...tests.flatMap((test) => test.result().errors ?? []),
  ];
  return { tests, errors };
}

function write(texts) {
  for (const [file, text] of texts) {
    writeFileSync(file, text);
    vitest.invalidateFile(join(scratch, file));
  }
}

/** A weakening can make the code loop for ever, which no test's own timeout stops. Returns what ends the watch. */
function limit(name) {
  const deadline = performance.now() + LIMIT.seconds * 1000;
  const timer = setInterval(() => {
    if (performance.now() > deadline) stopOn([`ran for over ${LIMIT.seconds} s: ${name}`]);
    if (process.memoryUsage.rss() > LIMIT.gigabytes * 2 ** 30)
      stopOn([`took over ${LIMIT.gigabytes} GB: ${name}`]);
  }, 250);
  return () => clearInterval(timer);
}

const sound = await run(PROPERTIES);
stopOn(sound.errors.map(({ message }) => `fails with nothing weakened: ${message}`));
const fileOfRow = new Map(
  sound.tests
    .filter(({ parent }) => parent.type === 'suite')
    .map(({ parent, module }) => [parent.name, module.moduleId]),
);
stopOn([
  ...chosen.filter(({ row }) => !fileOfRow.has(row)).map((each) => `no test has this row: ${nameOf(each)}`),
  ...[...fileOfRow.keys()]
    .filter((name) => name.includes(wanted) && !chosen.some(({ row }) => row === name))
    .map((name) => `no weakening tries this row: ${name}`),
]);

let caught = 0;
for (const weakening of chosen) {
  const texts = weakened(weakening);
  const originals = [...texts.keys()].map((file) => [file, readFileSync(file, 'utf8')]);
  write(texts);
  const endWatch = limit(nameOf(weakening));
  const { tests, errors } = await run(fileOfRow.get(weakening.row), weakening.row);
  endWatch();
  write(originals);
  // A crash is no catch: it shows only that the edit broke the code.
  const catcher = tests.find((test) => test.result().errors?.some(({ name }) => name === 'AssertionError'));
  if (catcher) caught++;
  const why = catcher?.name ?? errors[0]?.message ?? 'every test passed';
  console.log(`${catcher ? 'caught' : 'MISSED'}  ${nameOf(weakening)}  [${why}]`);
}
await vitest.close();

console.log(`\ncaught ${caught} of ${chosen.length}`);
process.exit(caught === chosen.length ? 0 : 1);
