import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { heldBytes } from '../../memory.js';
import { eventually, startNetwork } from '../../network.js';
import { effort, report } from '../../protocol/effort.js';

const names = ['a', 'b', 'c'];
const MEBIBYTE = 2 ** 20;

test('real agents keep their memory, timers and handles flat, write nothing, and queue nothing in an outage', async () => {
  const network = await startNetwork([], {
    period: '60s',
    channels: { level: { min: -50, max: 50, tolerance: 10 } },
  });
  const demo = { read: (round) => ({ level: round % 2 ? 30 : -30 }) };
  const agents = [];
  for (const name of names) agents.push(await network.enrol(name, { demo }));
  let round = 0;
  const advance = () => {
    round++;
    for (const agent of agents) agent.advance(round);
  };
  async function play(rounds) {
    for (let i = 0; i < rounds; i++) {
      advance();
      const decisions = () =>
        network.records.filter((record) => record.round === round).map(({ decision }) => decision);
      await vi.waitUntil(() => decisions().length === 3, { timeout: 100_000, interval: 2 });
      expect(decisions()).toEqual(names.map(() => round % 2 === 1));
      network.records.length = 0;
      network.logged.length = 0;
    }
  }
  const files = () =>
    readdirSync(network.folder, { recursive: true }).map((file) => [
      file,
      statSync(join(network.folder, file)).mtimeMs,
    ]);
  const sample = () => ({ bytes: heldBytes(), resources: process.getActiveResourcesInfo().length });

  // A round that begins while the last roster is still spreading would wait for its deadline.
  await eventually(async () => {
    advance();
    await sleep(1000);
    const whole = network.records.filter((record) => record.round === round && record.decision !== null);
    expect(whole).toHaveLength(3);
  });
  await play(effort(100, 1000));
  const [before, written] = [sample(), files()];
  await play(effort(100, 10_000));
  const after = sample();
  expect(files()).toEqual(written);

  await network.stop('BROKER');
  for (let i = 0; i < effort(1000, 10_000); i++) {
    advance();
    await breathe();
    network.logged.length = 0;
  }
  const inOutage = sample();
  report({ before, after, inOutage });
  for (const { bytes, resources } of [after, inOutage]) {
    expect(bytes).toBeLessThan(before.bytes + 2 * MEBIBYTE);
    expect(resources).toBeLessThan(before.resources + 12);
  }
});
