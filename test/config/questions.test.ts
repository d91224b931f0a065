import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { misfits } from '../../services/agent/home/fit.js';
import { checkNetwork } from '../../services/check/network.js';
import { draftRoster } from '../../services/lib/enrolment/draft.js';
import { readNetwork } from '../../services/lib/settings/network-file.js';
import { loadNodeConfig } from '../../services/lib/settings/node-config.js';
import { scratchFiles } from '../scratch-file.js';

const save = scratchFiles();
const page = readFileSync('docs/guides/questions.md', 'utf8');
const [channels, ...recipes] = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
const [forNodes, forNetworks] = [true, false].map((isNode) =>
  recipes.filter((text) => text.startsWith('outputs') === isNode),
);
const [starter] = readFileSync('deploy/hub/starter.yaml', 'utf8').split(/^channels:/m);
const networkOf = (recipe) => readNetwork(save('network.yaml', starter + channels + recipe), {});

test('each recipe for a network asks what it says, and passes the check with no warning', () => {
  const verdicts = forNetworks.flatMap((recipe) => [...checkNetwork(networkOf(recipe))]);
  expect(verdicts.filter(({ status }) => status !== 'ok')).toEqual([]);
  expect(verdicts.map(({ message }) => message).filter((message) => message.endsWith('?'))).toEqual([
    'frost: Is the mean temperature below 1 °C?',
    'fuse: Is the total power above 24000 W?',
    'two: Do at least 2 members read temperature below 0 °C?',
    'half: Do at least 50% of the contributors read temperature below 0 °C?',
    'shed: Is the total power above 24000 W, and is the mean temperature above 5 °C?',
  ]);
});

test('the recipe for a node fits the network that has its rule', () => {
  const roster = draftRoster(networkOf(forNetworks.find((text) => text.includes('fuse:'))).value, [], 0);
  const nodes = forNodes.map((text) => loadNodeConfig(save('node.yaml', text), {}).value);
  expect(nodes).toMatchObject([{ outputs: [{ onlyIf: { channel: 'boiler', above: 50 } }] }]);
  expect([...misfits(nodes[0], roster)]).toEqual([]);
});
