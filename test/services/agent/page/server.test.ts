import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { answersFile } from '../../../../services/lib/consent/ledger.js';
import { consentOf } from '../../../../services/lib/consent/operator.js';
import { serve } from '../../../../services/lib/reporting/http.js';
import { pageGate } from '../../../../services/lib/reporting/page-gate.js';
import { loadNodeConfig } from '../../../../services/lib/settings/node-config.js';
import { freePort } from '../../../broker/outside-broker.js';
import { launch } from '../../../cli.js';
import { eventually, startNetwork } from '../../../network.js';
import { scratchFiles } from '../../../scratch-file.js';
import { board } from '../../../sensors/board.js';
import { ASK, configOf } from '../../lib/consent/rig.js';

const save = scratchFiles();
const PASSWORD = 'öpen:sesame';
const login = (password) => ({ authorization: `Basic ${Buffer.from(`me:${password}`).toString('base64')}` });

/** Unlike `fetch`, it sends any header. */
async function ask(port, path, options = {}) {
  const [response] = await once(
    request({ host: '127.0.0.1', port, path, agent: false, ...options }).end(),
    'response',
  );
  const text = Buffer.concat(await response.toArray()).toString();
  return { status: response.statusCode, headers: response.headers, text };
}

async function member(network, node) {
  const port = await freePort();
  await network.enrol('a', { ...node, page: { port, ...node.page } });
  const headers = node.page?.password ? login(node.page.password) : {};
  return {
    port,
    state: async () => JSON.parse((await ask(port, '/state', { headers })).text),
    accept: (code, more = {}) =>
      ask(port, '/accept', { method: 'POST', headers: { ...(code && { 'x-odin-code': code }), ...more } }),
  };
}

test('only the page itself accepts, and only the terms with its code', async () => {
  const network = await startNetwork(['b', 'c']);
  const { port, state, accept } = await member(network, ASK);
  const config = configOf(network, 'a');
  const waiting = (words) =>
    eventually(async () => {
      const { terms } = await state();
      expect([terms.state, JSON.stringify(terms)]).toEqual(['waiting', expect.stringContaining(words)]);
      return terms.code;
    });
  expect((await accept(await waiting('above 0'))).status).toBe(200);
  const stored = readFileSync(answersFile(config.data), 'utf8');
  network.edit({ rules: { high: { channel: 'level', above: 4 } } });
  const old = await waiting('above 4');
  network.edit({ rules: { high: { channel: 'level', above: 5 } } });
  const code = await waiting('above 5');

  const refused = [
    await accept(old),
    await accept(undefined),
    await accept(code, { origin: 'http://elsewhere.example' }),
    await accept(code, { origin: 'null' }),
    await accept(code, { 'sec-fetch-site': 'same-site' }),
    await accept(code, { host: `rebound.example:${port}`, origin: `http://rebound.example:${port}` }),
    await ask(port, '/state', { headers: { host: `localhost.rebound.example:${port}` } }),
    await ask(port, '/accept', { headers: { 'x-odin-code': code } }),
    await ask(port, '/accept', { method: 'OPTIONS' }),
    await ask(port, '/state', { method: 'POST', headers: { 'x-odin-code': code } }),
    await ask(port, '/monitor/page/../../agent/agent.js'),
  ];
  expect(refused.map(({ status }) => status)).toEqual([
    409, 403, 403, 403, 403, 403, 403, 405, 405, 405, 404,
  ]);
  expect(readFileSync(answersFile(config.data), 'utf8')).toBe(stored);

  expect((await accept(code, { origin: `http://127.0.0.1:${port}` })).status).toBe(200);
  expect(consentOf(config).waiting).toBeUndefined();
  await network.round(['a'], { decision: true, question: 'Is the mean level above 5?' });
});

test('behind its password, it tells of answers, outputs, channels and a lost hub, and of no reading', async () => {
  const network = await startNetwork(['b', 'c'], {
    channels: { level: { min: -50, max: 50 }, spare: { min: 0, max: 1 } },
  });
  network.levels.a = 12.3456;
  const { port, state, accept } = await member(network, {
    page: { password: PASSWORD },
    ports: board().ports,
    outputs: [{ rule: 'high', pin: 27 }],
  });
  const shows = (expected) => eventually(async () => expect(await state()).toMatchObject(expected));
  await shows({
    isHubInReach: true,
    problems: [],
    answers: [{ rule: 'high', question: 'Is the mean level above 0?', decision: true }],
    channels: [
      { name: 'level', has: 'reading' },
      { name: 'spare', has: 'no sensor' },
    ],
    outputs: [{ rule: 'high', pin: 27, isOn: true }],
    terms: { state: 'unasked' },
  });
  const seen = await state();
  expect(JSON.stringify(seen)).not.toMatch(/12\.3/);
  const { code } = seen.terms;
  const tries = [
    await ask(port, '/'),
    await ask(port, '/state'),
    await accept(code),
    await accept(code, login(PASSWORD)),
  ];
  expect(tries.map(({ status }) => status)).toEqual([401, 401, 401, 409]);

  network.levels.a = Number.NaN;
  await shows({ channels: [{ has: 'no reading' }, {}] });

  await network.stop('BROKER');
  const reason = expect.stringMatching(/^the hub is out of reach \(since \d{4}-/);
  await shows({ isHubInReach: false, answers: [{ decision: null, reason }] });
  await eventually(() =>
    expect(network.logged.join()).toMatch(/high is unknown: the hub is out of reach \(since/),
  );
  await network.start('BROKER');
  network.levels.a = 10;
  await shows({ isHubInReach: true, problems: [], answers: [{ decision: true }] });
});

test('a port that is taken is named, and costs only the page', async () => {
  const rival = createServer().listen(0, '127.0.0.1');
  await once(rival, 'listening');
  onTestFinished(() => void rival.close());
  const network = await startNetwork(['b', 'c']);
  await network.enrol('a', { page: { port: rival.address().port } });
  await network.round(['a'], { decision: true });
  expect(network.logged.join()).toMatch(/the port is taken.*page\.port/);
});

test('an agent without a page loads none of its code', async () => {
  const network = await startNetwork([]);
  const env = { NODE_DEBUG: 'esm', ODIN_DATA: `${network.folder}/a` };
  const agent = launch(['agent', '--join', await network.token('a')], env, network.folder);
  onTestFinished(() => agent.kill('SIGKILL'));
  await eventually(() => expect(network.held.get('odin/test/status/a')).toBe('online'));
  const { stderr } = await agent.kill();
  expect(['agent/hub/', 'agent/page/', 'page-gate'].map((part) => stderr.includes(part))).toEqual([
    true,
    false,
    false,
  ]);
});

test('guesses are slowed for each address, and more addresses bring no more of them', async () => {
  let now = 0;
  const warned = [];
  const gate = pageGate(PASSWORD, { warn: (line) => warned.push(line) }, () => now);
  const server = await serve('a page', { host: '127.0.0.1', port: 0 }, (_path, request, response) => {
    if (gate(request, response)) response.end();
  });
  onTestFinished(server.close);
  async function guess(passwords, localAddress = '127.0.0.1') {
    const answers = passwords.map((password) =>
      ask(server.port, '/', { headers: login(password), localAddress }),
    );
    return (await Promise.all(answers)).map(({ status }) => status).sort();
  }

  expect(await guess(Array(7).fill('wrong'))).toEqual([401, 401, 401, 401, 401, 429, 429]);
  expect(await guess([PASSWORD])).toEqual([429]);
  expect(await guess([PASSWORD], '127.0.0.2')).toEqual([200]);
  now += 10_000;
  expect(await guess([PASSWORD])).toEqual([200]);
  expect(await guess(['wrong', 'wrong'])).toEqual([401, 429]);
  expect(warned).toEqual([expect.stringMatching(/wrong passwords .* from 127\.0\.0\.1$/)]);

  const statuses = [];
  for (let last = 2; last < 42; last++) statuses.push(...(await guess(['wrong'], `127.0.0.${last}`)));
  expect(statuses.filter((status) => status === 401)).toHaveLength(15 + 5);
});

test.each([
  ['page: { port: 8081, host: 0.0.0.0 }', /page\.password: .*other machines/],
  ['page: { port: 8081, url: "https://odin.example" }', /page\.password: .*other machines/],
  ['page: { port: 8081, password: short }', /page\.password: .*8 characters/],
  ['page: { port: 8081, url: "javascript:alert(1)" }', /page\.url: .*http:\/\//],
  ['page: { port: 8081, url: house-1.local }', /page\.url: .*http:\/\//],
  ['page: { url: "http://me:sesame@house-1.local" }', /^(?!.*sesame).*page\.url: .*login/],
  ['page: { port: 80810 }', /page\.port: /],
])('%s is refused', (text, words) => {
  expect(() => loadNodeConfig(save('bad.yaml', text), {})).toThrow(words);
});
