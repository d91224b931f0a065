import { expect, test } from 'vitest';
import { loadConfig } from '../../config/load.js';
import { networkSchema, settingsOf } from '../../config/network.js';
import { scratchFiles } from '../scratch-file.js';

const save = scratchFiles();

function load(rule, more = 'protocol: committee') {
  const text = `name: elm
channels:
  t: { min: -40, max: 60, resolution: 0.1 }
  fine: { min: 1000000000000, max: 1000000000100, resolution: 0.01 }
rules:
  it: ${rule}
${more}`;
  return settingsOf(loadConfig(save('network.yaml', text), networkSchema).value);
}

const block = (...lines) => ['', ...lines].join('\n    ');
const count = (atLeast) => block('channel: t', 'below: 0', `atLeast: ${atLeast}`);

test.each([
  ['3', 3],
  ['"3"', 3],
  ['03', 3],
  ['3.0', 3],
  ['３', 3],
  ['50%', { percent: 50 }],
  ['50 %', { percent: 50 }],
  ['50\u202f%', { percent: 50 }],
  ['５０％', { percent: 50 }],
  ['33,3 %', { percent: 33.3 }],
  ['33.3%', { percent: 33.3 }],
  ['0,5%', { percent: 0.5 }],
  ['all', { percent: 100 }],
  ['All', { percent: 100 }],
  ['ALL', { percent: 100 }],
])('atLeast: %s', (typed, atLeast) => {
  expect(load(count(typed)).rules[0].atLeast).toEqual(atLeast);
});

test.each([
  '0',
  '-1',
  '0.5',
  '2,5',
  '1025',
  '0%',
  '101%',
  '50%%',
  'half',
  'true',
  '',
  '[3]',
  `3${' '.repeat(40)}%x`,
])('atLeast: %s is refused', (typed) => {
  expect(() => load(count(typed))).toThrow(/:9: rules.it.atLeast: give a number of members from 1 to 1024/);
});

test('words in capitals and numbers with a decimal comma mean the same', () => {
  const clean = block('channel: t', 'of: total', 'above: 1200.5', 'hysteresis: 0.5', 'minContributors: all');
  const typed = block('channel: t', 'of: Total', 'above: 1 200,5', 'hysteresis: 0,5', 'minContributors: All');
  expect(load(typed, 'protocol: Committee\ncollusion: ALL')).toEqual(
    load(clean, 'protocol: committee\ncollusion: all'),
  );
  expect(load(clean, 'protocol: committee\ncollusion: "3"').committee).toEqual({ collusion: 3 });
});

const WARM = '{ channel: t, above: 5 }';

test.each([
  ['{ above: 5 }', /it.channel: missing; add it: use t or fine/],
  ['{ channel: x, above: 5 }', /it.channel: there is no such channel/],
  ['{ channel: t }', /it: give either above or below/],
  ['{ channel: t, above: 5, below: 9 }', /it: give either above or below/],
  ['{ channel: t, above: 5, of: sum }', /it.of: unknown value; .*total/],
  ['{ channel: t, above: 5, of: total, atLeast: 2 }', /it.of: atLeast counts members' own readings/],
  ['{ channel: t, above: 500 }', /it.above: .*must lie in the range .*of: total/],
  ['{ channel: t, above: 500, atLeast: 2 }', /it.above: .*must lie in the range of "t", -40 to 60$/],
  ['{ channel: t, above: 5, atleast: 2 }', /did you mean "atLeast"/],
  ['{ channel: t, above: 5, atLeast: 33,3% }', /decimal/],
  ['{ channel: t, above: 5, minContributors: 2 }', /it.minContributors: give a number from 3/],
  [
    '{ channel: t, above: 5, minContributors: 50% }',
    /it.minContributors: give a number from 3 to 1024, or all/,
  ],
  ['{ channel: fine, of: total, above: 5 }', /it.above: a total of "fine" could overflow/],
  ['{ all: [] }', /it.all: must not be empty/],
  [`{ all: ${WARM} }`, /it.all: must be a list/],
  [`{ all: [${Array(9).fill(WARM)}] }`, /it.all: 8 conditions are the most/],
  [`{ all: [${WARM}], any: [${WARM}] }`, /it.any: give either all or any/],
  [`{ any: [${WARM}], hysteresis: 1 }`, /it.hysteresis: this belongs in one of the conditions under any/],
  [`{ any: [${WARM}, { channel: t }] }`, /it.any\[1\]: give either above or below/],
  [`{ any: [{ all: [${WARM}] }] }`, /it.any\[0\].all: unknown key; use one of channel/],
  ['{ any: [{ channel: t, above: 5, minContributors: 4 }] }', /any\[0\].minContributors: unknown key/],
  [
    '{ channel: t, of: total, above: 61440 }',
    /:6: rules.it: this rule can never be ON, since .*1024 members/,
  ],
  ['{ channel: t, of: total, above: 1e308 }', /can never be ON/],
  ['{ channel: t, of: total, above: -50000 }', /can never be OFF, since/],
  ['{ channel: t, of: total, above: 0, hysteresis: 50000 }', /never be OFF again once it is ON.*hysteresis/],
  ['{ channel: t, above: 60, atLeast: 2 }', /can never be ON/],
  ['{ channel: t, above: 60, minContributors: 4 }', /can never be ON/],
  [`{ all: [${WARM}, { channel: t, below: 5 }] }`, /can never be ON, since no readings meet its conditions/],
  [`{ all: [${WARM}, { channel: t, below: 5, atLeast: all }] }`, /can never be ON/],
  [`{ any: [${WARM}, { channel: t, below: 6 }] }`, /can never be OFF/],
])('%s is refused with its cause', (rule, message) => {
  expect(() => load(rule)).toThrow(message);
});

test.each([
  [`{ all: [${WARM}] }`, '', /it.all: gossip would reveal .*"protocol: committee"/],
  [WARM, 'protocol: committee\ntopology: mesh', /topology: every member talks to the committee/],
  [WARM, 'protocol: comittee', /use one of gossip, committee/],
  [WARM, 'protocol: committee\ncollusion: 32', /collusion: give a number from 1 to 31/],
  [WARM, 'protocol: committee\ncollusion: most', /collusion: give a number from 1 to 31, or all/],
  [count(33), 'protocol: committee\ncollusion: all', /can never be ON, .*32 members/],
  [
    count(2),
    'protocol: committee\ncollusion: all\nminContributors: 33',
    /ON or OFF, .*lower minContributors/,
  ],
])('%s with %j is refused with its cause', (rule, more, message) => {
  expect(() => load(rule, more)).toThrow(message);
});
