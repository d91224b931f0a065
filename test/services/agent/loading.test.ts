import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launch } from '../../cli.js';
import { eventually, startNetwork } from '../../network.js';
import { slowTest } from '../../slow.js';

const PAIRING_CODE = /mcl-wasm|bls12-381|crypto\/(afgh|bls-\w+)\.js/;

test("a node's thread loads no library but its cryptography's, as each would be in memory twice", () => {
  const env = { ...process.env, NODE_DEBUG: 'esm' };
  const { stderr } = spawnSync(process.execPath, ['dist/services/agent/loop/loop.js'], {
    env,
    maxBuffer: 1e8,
  });
  const libraries = [...stderr.toString().matchAll(/file:\S*node_modules\/([^/]+)/g)].map(([, name]) => name);
  expect([...new Set(libraries)]).toEqual(['@noble']);
});

slowTest(
  'a committee agent needs pairing code and a thread to enrol, and not again until it moves to gossip',
  async () => {
    const network = await startNetwork(['a', 'b'], { protocol: 'committee', suite: 'afgh' });
    const config = join(network.folder, 'c.yaml');
    const sensor = { driver: 'file', path: 'reading', interval: '100ms', feeds: { level: 'value' } };
    writeFileSync(join(network.folder, 'reading'), '10');
    writeFileSync(config, JSON.stringify({ data: 'c', sensors: [sensor] }));

    /** Node names each module that any thread loads. */
    async function loadedUntilItDecides(flags = [], meanwhile = async () => {}) {
      const agent = launch(['agent', '--config', config, ...flags], { NODE_DEBUG: 'esm,module' });
      onTestFinished(() => agent.kill('SIGKILL'));
      await network.round(['c'], { decision: true, contributors: 3 });
      await meanwhile();
      return (await agent.kill()).stderr;
    }

    expect(PAIRING_CODE.test(await loadedUntilItDecides(['--join', await network.token('c')]))).toBe(true);
    await network.round(['a'], { decision: null });
    const loaded = await loadedUntilItDecides();
    expect(loaded.includes('committee/seat.js')).toBe(true);
    expect(loaded.match(PAIRING_CODE)?.[0]).toBeUndefined();
    expect(['loop/worker.js', 'csv-parse'].filter((name) => loaded.includes(name))).toEqual([]);

    await network.round(['a'], { decision: null });
    const moved = await loadedUntilItDecides([], async () => {
      network.edit({ protocol: 'gossip', period: '2s' });
      await eventually(() => {
        const last = network.records.findLast(({ node }) => node === 'c');
        expect([last.decision, last.contributors, last.exchanges > 0]).toEqual([true, 3, true]);
      });
    });
    expect(PAIRING_CODE.test(moved)).toBe(true);
    expect(moved.includes('loop/worker.js')).toBe(true);
  },
);
