// Follows docs/walkthrough.md block by block. All is on loopback and free ports, with a round each second, and
// Mosquitto with a subscriber stands for Home Assistant. The end of the test lists the lines that it cannot run.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { skipMosquitto, startMosquitto } from '../broker/mosquitto.js';
import { freePort } from '../broker/outside-broker.js';
import { useBrowser } from '../browser.js';
import { eventually, follow } from '../network.js';
import { virtualPi } from './pi.js';

const open = useBrowser();
const page = readFileSync('docs/walkthrough.md', 'utf8');
const NEEDS_A_PI = /^(git clone|sudo (apt|npm|raspi-config|reboot|useradd))\b/;
const VARIABLES = {
  ODIN_LISTEN_HOST: '127.0.0.1',
  ODIN_LISTEN_VIEWER_PORT: 'off',
  ODIN_MONITOR_PORT: '0',
  ODIN_PERIOD: '1s',
};

test.skipIf(skipMosquitto)(
  'the walk-through leads five homes to a relay and Home Assistant',
  async () => {
    const blocks = [...page.matchAll(/```\w+\n(.*?)```/gs)].map(([, block]) => block);
    const [
      prepare,
      startHub,
      invite,
      init,
      ownPage,
      enrol,
      accept,
      relay,
      restart,
      bootAgent,
      bootHub,
      ...rest
    ] = blocks;
    expect(rest).toEqual([]);
    const notRun = new Set();
    async function type(terminal, block) {
      const printed = [];
      for (const line of block.trim().split('\n')) {
        if (NEEDS_A_PI.test(line)) notRun.add(line);
        else printed.push(await terminal.type(line));
      }
      return printed;
    }
    const add = ({ folder }, block) => appendFileSync(join(folder, 'node.yaml'), block);

    const pis = [-3, -2, 0, 2, 4].map((celsius) => {
      const pi = virtualPi(VARIABLES);
      pi.setTemperature(celsius);
      return pi;
    });
    const [hub, homes] = [pis[0].terminal('hub'), pis.map((pi) => pi.terminal('member'))];
    for (const home of homes) await type(home, prepare);

    const [, started] = await type(hub, startHub.replace('elm.example.org', `127.0.0.1:${await freePort()}`));
    await eventually(() => expect(started.stdout, started.stderr).toContain('Status page: http://'));
    const tokens = Object.values(parse((await type(hub, invite))[0].stdout));

    const ports = [];
    for (const [index, home] of homes.entries()) {
      ports.push(await freePort());
      expect((await type(home, init))[0].stdout).toContain('ds18b20');
      add(home, ownPage.replace('8081', ports[index]).replace('0.0.0.0', '127.0.0.1'));
      const [agent] = await type(home, enrol.replace('TOKEN', tokens[index]));
      await eventually(() => expect(agent.stderr).toContain('odin terms'));
    }

    const [mine, ...others] = homes;
    const httpCredentials = { username: 'me', password: parse(ownPage).page.password };
    const phone = await open(`http://127.0.0.1:${ports[0]}/`, { httpCredentials });
    const codes = [];
    const [show, agree] = accept.split('\n');
    for (const home of others) {
      await eventually(async () => {
        const { stdout } = await home.type(show);
        expect(stdout.match(/^ {2}member house-\d {2}/gm)).toHaveLength(5);
        codes.push(/^Code: (.*)/m.exec(stdout)[1]);
      });
      await home.type(agree);
    }
    await phone.page.reload();
    await phone.shows('.code code').toEqual([...new Set(codes)]);
    await phone.shows('.card .badge').toEqual(['unknown']);
    await phone.page.click('#accept');
    await phone.shows('.card .badge').toEqual(['ON']);

    const { username, password } = parse(relay).home;
    const broker = await startMosquitto({ users: { [username]: password } });
    onTestFinished(() => broker.stop());
    const { held } = follow({ urls: [broker.url], username, password }, 'elm-street');
    const [, entity] = /`(binary_sensor\.\w+)`/.exec(page);
    const expectAnswer = (state) =>
      eventually(() => {
        const configs = [...held].flatMap(([topic, text]) =>
          topic.endsWith('/config') ? JSON.parse(text) : [],
        );
        const { state_topic } = configs.find(({ default_entity_id }) => default_entity_id === entity);
        expect([held.get(state_topic), pis[0].isRelayOn()]).toEqual([state, state === 'ON']);
      });
    add(mine, relay.replace('mqtt://homeassistant.local', broker.url));
    await mine.pressCtrlC();
    await type(mine, restart);
    await expectAnswer('ON');
    pis[4].setTemperature(12);
    await expectAnswer('OFF');
    pis[4].setTemperature(4);
    await expectAnswer('ON');

    await others[0].pressCtrlC();
    await expectAnswer('None');
    await phone.shows('.card').toEqual([expect.stringContaining('house-2')]);
    await type(others[0], bootAgent);
    for (const [terminal, block] of [
      [mine, bootAgent],
      [hub, bootHub],
    ]) {
      await terminal.pressCtrlC();
      await expectAnswer('None');
      await type(terminal, block);
      await expectAnswer('ON');
    }

    expect([...notRun].map((line) => NEEDS_A_PI.exec(line)[0])).toEqual([
      'sudo apt',
      'sudo apt',
      'git clone',
      'sudo npm',
      'sudo raspi-config',
      'sudo reboot',
      'sudo useradd',
      'sudo useradd',
    ]);
  },
  300_000,
);

test('it installs by the lines of the page on installing', () => {
  const lines = page.match(/^sudo (apt|npm) .*/gm);
  expect(readFileSync('docs/guides/install.md', 'utf8').split('\n')).toEqual(expect.arrayContaining(lines));
});
