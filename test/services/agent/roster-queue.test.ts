import { expect, test, vi } from 'vitest';
import { startRosterQueue } from '../../../services/agent/hub/roster-queue.js';

test('terms that are not accepted start the sensors, and after that leave them alone', async () => {
  const [prepared, fed] = [[], []];
  const queue = startRosterQueue({
    store: { name: 'a' },
    loop: { feed: ({ type }) => fed.push(type) },
    prepare: async ({ version }) => void prepared.push(version),
    onTaken() {},
    onFailure: (error) => fed.push(error),
  });
  for (const [version, kind] of ['abstains', 'member', 'abstains', 'member'].entries())
    queue.add({ version }, { kind });
  await vi.waitFor(() => expect(fed).toEqual(['abstain', 'membership', 'abstain', 'membership']));
  expect(prepared).toEqual([0, 1, 3]);
});
