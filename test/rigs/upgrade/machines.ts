// Networks of real processes, set up by an earlier release and upgraded one machine at a time.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { parse } from 'yaml';
import { eventually } from '../../network.js';
import { houses, machines } from '../../processes.js';

const three = houses(1, 2, 3);
const frost = (more) => ({ rules: { frost: { channel: 'temperature', below: 1, ...more } } });

/** Each is said once for its cause, which `settle` checks. */
const PASSING = [
  /the broker at/, // The hub restarts.
  /sealed with another key/, // Keys are rotated while a message is on its way.
  /terms have changed/, // A member gains its signing key, or rotates without one.
  /was left out: the result from/, // A member is a round behind the others in taking up a roster.
  /^hub: .* may not subscribe to "odin\/elm-street\/terms\/\+"/, // A new member connects to a released broker.
  /^hub: refused a request: this is not the latest token for house-[23]$/, // A released member, one roster behind, repeats its renewal.
];

/** Every house reads -2 °C, and every machine but the `current` ones runs the release of that format. */
async function street(format, mode, names, current = [], changes = {}) {
  const released = join(inject('releases')[format], 'dist/services/cli/main.js');
  const hasService = mode !== 'no service';
  const network = await machines({ period: '1s', ...(hasService ? { mode } : { members: {} }), ...changes });
  const { settings, installed, running, everStarted, save, run, start, wire } = network;
  for (const machine of ['hub', 'desk', ...names])
    if (!current.includes(machine)) installed.set(machine, released);
  const onHub = hasService ? ['broker', 'setup'] : ['broker'];
  const startAgent = (name) => start(name, hasService ? 'odin agent' : 'odin agent --roster network.yaml');

  function edit(more) {
    Object.assign(settings, more);
    for (const machine of ['hub', ...(hasService ? [] : names)]) save(machine, 'network.yaml', settings);
  }

  if (!hasService) {
    for (const name of names) {
      wire(name, -2);
      Object.assign(settings.members, parse(await run(name, `odin agent --card ${name}`)));
    }
    edit();
    edit({
      broker: { ...settings.broker, fingerprint: await run('hub', 'odin broker --print fingerprint') },
    });
  }
  for (const part of onHub) start(part);
  for (const name of names) await (hasService ? network.enrol(name, -2) : startAgent(name));
  const seen = await network.view();

  async function restart(machine) {
    const parts = machine === 'hub' ? onHub : [machine];
    for (const part of parts) expect((await running.get(part).kill()).code).toBe(0);
    for (const part of parts) (machine === 'hub' ? start : startAgent)(part);
  }

  async function upgrade(machine) {
    installed.delete(machine);
    await restart(machine);
  }

  /** Two rounds with everyone's reading. */
  async function decide(members = names, expected = {}) {
    for (let i = 0; i < 2; i++)
      await seen.round(members, { decision: true, contributors: members.length, ...expected });
  }

  const warnings = () =>
    everStarted.flatMap(({ machine, printed }) =>
      (printed.stderr.match(/^\{"level":"(warn|error|fatal)".*$/gm) ?? []).map(
        (line) => `${machine}: ${JSON.parse(line).msg}`,
      ),
    );
  const roster = () => JSON.parse(seen.held.get(`odin/${settings.name}/setup/roster`)).body;
  const says = (pattern) =>
    eventually(async () => expect(await run('hub', 'odin setup status')).toMatch(pattern));

  /** Once it has settled, the network decides and nobody warns. */
  async function settle(members = names) {
    await decide(members);
    // A hub signs nothing in its first seconds, so what follows from a step may come a few rounds late.
    let before;
    for (let tries = 0; tries < 4 && before?.length !== warnings().length; tries++) {
      before = warnings();
      await decide(members);
    }
    expect(warnings()).toEqual(before);
  }

  await decide();
  return { ...network, ...seen, edit, restart, upgrade, decide, settle, warnings, roster, says };
}

/** The release's `odin watch`, until it has shown this line. */
async function watch({ type, save, root, urls }, line) {
  save('desk', 'panel.password', readFileSync(join(root, 'hub/panel.password'), 'utf8'));
  const command = 'odin watch --username panel --password-file panel.password';
  const { printed, kill } = type('desk', command, { ODIN_BROKER_URL: urls[0] });
  await eventually(() => expect(printed.stdout, printed.stderr).toContain(line));
  await kill();
}

describe.each([
  [1, 'no service', {}],
  [1, 'relay', {}],
  [1, 'dealer', {}],
  [2, 'no service', { protocol: 'committee' }],
  [2, 'relay', { protocol: 'committee', ...frost({ of: 'total' }) }],
  [2, 'dealer', { whenUnsettled: 'unknown' }],
])('from format %i, %s, %j', (format, mode, changes) => {
  test.each([
    ['the hub first', ['hub', ...three], mode === 'dealer' ? 'afgh' : 'p256'],
    ['the members first', [...three, 'hub'], mode === 'relay' ? 'afgh' : 'p256'],
  ])('%s: all go on deciding, and no warning lasts', async (_, order, suite) => {
    const network = await street(format, mode, three, [], { suite, ...changes });
    for (const machine of order) {
      await network.upgrade(machine);
      await network.settle();
      if (mode === 'no service' || machine !== 'house-1') continue;
      const before = network.roster().members;
      await network.run('hub', 'odin setup rotate');
      await eventually(() =>
        expect(network.roster().members.filter(({ boxKey }, i) => boxKey === before[i].boxKey)).toEqual([]),
      );
      await network.settle();
    }
    await watch(network, 'frost house-3 ON');
    expect(network.warnings().filter((text) => !PASSING.some((each) => each.test(text)))).toEqual([]);
  });
});

const HELD = /held back, since they need a later release on: house-3$/m;

const groups = { protocol: 'committee', groupSize: 3 };

test.each([
  ['a committee', 'dealer', 1, 2, { protocol: 'committee' }, 'upgraded'],
  ['a total', 'relay', 1, 2, frost({ of: 'total' }), 'upgraded'],
  ['whenUnsettled', 'relay', 1, 2, { whenUnsettled: 'unknown' }, 'offline'],
  ['groupSize', 'relay', 1, 3, groups, 'upgraded'],
  ['groupSize', 'relay', 2, 3, groups, 'upgraded'],
  ['format: 3', 'dealer', 2, 3, { format: 3 }, 'offline'],
])(
  '%s in %s mode is held back for a member of format %i',
  async (_, mode, format, wanted, change, ending) => {
    const four = houses(1, 2, 3, 4);
    const five = houses(1, 2, 3, 4, 5);
    const network = await street(
      format,
      mode,
      five,
      ['hub', ...houses(1, 2, 4, 5)],
      format === 2 ? { whenUnsettled: 'unknown' } : {},
    );
    const { running, roster, decide, says } = network;
    network.edit(change);
    await says(HELD);
    expect(network.warnings().join('\n')).toMatch(HELD);

    await network.run('hub', 'odin revoke house-5');
    await decide(four, { members: 4 });
    await running.get('house-5').kill();

    // The released member is slow to find the hub again, as after a reboot.
    running.get('house-3').child.kill('SIGSTOP');
    await network.restart('hub');
    for (let i = 0; i < 3; i++) await decide(houses(1, 2, 4));
    running.get('house-3').child.kill('SIGCONT');
    expect(roster().format).toBe(format);
    await decide(four);
    await says(HELD);

    await (ending === 'upgraded' ? network.upgrade('house-3') : running.get('house-3').kill());
    await eventually(() => expect(roster().format).toBe(wanted));
    await decide(ending === 'upgraded' ? four : houses(1, 2, 4));
    await says(/^In force.*\nNo change is staged\.$/);
    await watch(network, 'frost house-1 ON');
  },
);

test.each([
  ['dealer', 1],
  ['relay', 1],
  ['relay', 2],
])(
  'in %s mode a member asks beside those of format %i, which never act on staged terms',
  async (mode, format) => {
    const four = houses(1, 2, 3, 4);
    const network = await street(format, mode, three, ['hub']);
    const { run, decide, says } = network;
    async function accept(shown) {
      await eventually(async () => expect(await run('house-4', 'odin terms')).toMatch(shown));
      await run('house-4', 'odin terms --accept');
    }
    network.wire('house-4', -2, { consent: 'ask' });
    network.start('house-4', `odin agent --join ${await run('hub', 'odin invite house-4')}`);
    await eventually(() => expect(network.roster().members).toHaveLength(4));
    await decide(three);
    await accept(/These terms wait for you/);
    await network.settle(four);

    network.edit(frost({ below: -5 }));
    await says(/Yet to accept: house-4/);
    await decide(four);
    // One that starts is sent all that is retained.
    await network.restart('house-1');
    await decide(four);
    expect(network.records.filter(({ decision }) => decision === false)).toEqual([]);
    await accept(/below -5/);
    await decide(four, { decision: false });
  },
);
