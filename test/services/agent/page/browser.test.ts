import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { consentOf } from '../../../../services/lib/consent/operator.js';
import { reply, serve } from '../../../../services/lib/reporting/http.js';
import { freePort } from '../../../broker/outside-broker.js';
import { useBrowser } from '../../../browser.js';
import { launch, odin } from '../../../cli.js';
import { eventually, startNetwork } from '../../../network.js';
import { configOf } from '../../lib/consent/rig.js';

const open = useBrowser();
const containing = (text) => [expect.stringContaining(text)];

/** The real command, with terms that wait for it. */
async function member(changes = {}, page = {}) {
  const network = await startNetwork(['b', 'c'], changes);
  const [file, port] = [join(network.folder, 'a.yaml'), await freePort()];
  const sensors = [{ driver: 'file', path: 'reading', interval: '100ms', feeds: { level: 'value' } }];
  writeFileSync(join(network.folder, 'reading'), '12.3456');
  writeFileSync(file, stringify({ data: 'a', consent: 'ask', sensors, page: { port, ...page } }));
  const agent = launch(['agent', '-c', file, '--join', await network.token('a')]);
  onTestFinished(() => agent.kill('SIGKILL'));
  await eventually(() => expect(agent.printed.stderr).toContain('odin terms'));
  return { network, agent, file, url: `http://127.0.0.1:${port}/` };
}

test('on a phone, a member reads the terms, accepts no others, and follows its node', async () => {
  const unit = '<img src=x>';
  const password = 'open sesame';
  const { network, agent, file, url } = await member(
    { channels: { level: { min: -50, max: 50 }, spare: { min: 0, max: 1, unit } } },
    { password },
  );
  const { page, faults, shows } = await open(url, {
    viewport: { width: 360, height: 740 },
    httpCredentials: { username: 'me', password },
  });
  await shows('#terms button').toEqual(['Accept']);
  await shows('.warning').toEqual(containing('Terms wait for you'));
  await shows('#terms').toEqual(containing(unit));
  await page.click('#accept');
  await shows('.card .badge').toEqual(['ON']);

  network.edit({ rules: { high: { channel: 'level', above: 4 } } });
  await shows('#terms').toEqual(containing('above 4'));
  const code = await page.locator('.code code').textContent();
  expect((await odin(['terms', '-c', file])).stdout).toContain(`Code: ${code}`);

  network.edit({ rules: { high: { channel: 'level', above: 5 } } });
  await shows('#terms button').toEqual(['Show the new terms']);
  await shows('.code code').toEqual([code]);
  await page.click('#newer');
  await shows('#terms').toEqual(containing('above 5'));
  await page.click('#accept');
  await shows('.card .title').toEqual(containing('above 5'));
  await shows('.verdict [role=status]').toEqual(['You have accepted these terms.']);
  await shows('#channels .link').toEqual(['reading', 'no sensor']);
  await shows('.masthead .link').toEqual(['Hub in reach']);
  await expect
    .poll(() => page.locator('.day .on').getAttribute('d'), { timeout: 60_000 })
    .toMatch(/^M14[23] /);
  expect(await page.locator('main img').count()).toBe(0);
  expect(await page.content()).not.toContain('12.3');

  await network.stop('BROKER');
  await shows('.card .cause').toEqual(containing('The hub is out of reach (since '));
  await shows('.masthead .link').toEqual(['Hub out of reach']);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await agent.kill();
  await shows('.card .cause').toEqual(['This page has lost its node.']);
  expect(faults).toEqual([]);
});

test('another site can neither frame the page, nor read it, nor accept', async () => {
  const { network, url } = await member();
  const { terms } = await eventually(async () => {
    const state = await (await fetch(`${url}state`)).json();
    expect(state.terms.state).toBe('waiting');
    return state;
  });
  const site = await serve('a site', { host: '127.0.0.1', port: 0 }, (_path, _request, response) =>
    reply(response, 200, `<iframe src="${url}"></iframe>`, 'text/html'),
  );
  onTestFinished(site.close);
  const { page } = await open(`http://127.0.0.1:${site.port}/`);
  expect(page.frames().map((frame) => frame.url())).toEqual([
    page.url(),
    expect.stringMatching(/^chrome-error/),
  ]);
  const outcomes = await page.evaluate(
    async ([url, code]) => {
      const post = { method: 'POST', headers: { 'x-odin-code': code } };
      const tries = [
        fetch(`${url}state`),
        fetch(`${url}accept`, post),
        fetch(`${url}accept`, { ...post, mode: 'no-cors' }),
      ];
      return (await Promise.allSettled(tries)).map(({ status }) => status);
    },
    [url, terms.code],
  );
  expect(outcomes).toEqual(Array(3).fill('rejected'));
  expect(consentOf(configOf(network, 'a')).ledger.answers.accepted).toEqual([]);
});
