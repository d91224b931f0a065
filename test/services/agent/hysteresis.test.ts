import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startNetwork } from '../../network.js';

const NAMES = ['a', 'b', 'c'];

test.each(['gossip', 'committee'])(
  'on %s, a rule stays ON inside its hysteresis though all restart',
  async (protocol) => {
    const rules = { high: { channel: 'level', above: 0, hysteresis: 5 } };
    const network = await startNetwork(NAMES, { protocol, rules });
    const readAll = (level) => Object.assign(network.levels, { a: level, b: level, c: level });
    const file = (name) => join(network.folder, name, 'hysteresis.json');
    await network.round(NAMES, { decision: true });
    const { ino } = statSync(file('a'));
    readAll(-2);
    for (const name of NAMES) await network.stop(name);
    const from = network.records.length;
    for (const name of NAMES) await network.start(name);
    await network.round(NAMES, { decision: true });
    expect(network.records.slice(from).filter(({ decision }) => decision === false)).toEqual([]);
    expect(statSync(file('a')).ino, 'it is written only on a flip').toBe(ino);

    await network.stop('b');
    writeFileSync(file('b'), 'damaged');
    readAll(-10);
    await network.start('b');
    await network.round(NAMES, { decision: false });
    expect(network.logged.join('')).toContain('hysteresis.json cannot be read');
  },
);
