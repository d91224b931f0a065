import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hashPassword } from '../../../broker/access.js';
import { fingerprintOf } from '../../../broker/fingerprint.js';
import { makeCertificate } from '../../../broker/server/certificate.js';
import { startServer } from '../../../broker/server/server.js';
import { answerOnce } from '../../../services/monitor/once.js';
import { launch, odin } from '../../cli.js';
import { scratchFiles } from '../../scratch-file.js';
import { decided, PATIENCE, recordOf, roster, type Said, startStage } from './stage.js';

const save = scratchFiles();
const log = pino({ level: 'silent' });
const NODES = ['a', 'b', 'c'];

function running(args: string[], env = {}) {
  const run = launch(args, env);
  onTestFinished(async () => void (await run.kill()));
  return run;
}

describe('odin watch --once', () => {
  const said: Said[] = [
    roster(NODES, ['frost', 'heat']),
    ...decided('a', true),
    ...decided('b', true),
    ...decided('c', false),
    ['status/c', 'offline'],
    ...decided('a', true, { rule: 'heat' }),
    ...decided('b', false, { rule: 'heat' }),
  ];

  test.concurrent.for([
    ['--rule frost', 0, 'ON\n', /^$/],
    ['--rule heat --node b', 1, 'OFF\n', /^$/],
    ['--rule frost --node c', 2, 'unknown\n', /offline/],
    ['--rule heat', 2, 'unknown\n', /disagree: 1 ON, 1 OFF, 1 offline/],
    [
      '--rule frost --json',
      0,
      '{"rule":"frost","decision":true,"nodes":{"a":"on","b":"on","c":"offline"}}\n',
      /^$/,
    ],
    ['--rule frots', 2, '', /no such rule; its rules are: frost, heat/],
    ['--pasword=hunter2', 2, '', /unknown option '--pasword'/],
    ['--broker mqtt://me:hunter2@/', 2, '', /broker URL 2 cannot be read/],
  ] as const)('%s exits %i', async ([flags, code, stdout, stderr], { expect, onTestFinished }) => {
    const { url } = await startStage(said, 0, onTestFinished);
    const result = await odin(['watch', '--once', '--timeout', '1m', '--broker', url, ...flags.split(' ')]);
    expect(result).toEqual({ code, stdout, stderr: expect.stringMatching(stderr) });
    expect(result.stderr).not.toContain('hunter2');
  });

  test('keeps its status when nobody reads its output', async () => {
    const { url } = await startStage(decided('a', false));
    const run = launch(['watch', '--once', '--timeout', '1m'], { ODIN_BROKER_URL: url });
    run.child.stdout.destroy();
    expect((await run.ended).code).toBe(1);
  });

  test('logs in over TLS from variables, and exits 2 for a wrong password, a time-out or no broker', async () => {
    const certificate = await makeCertificate();
    const accounts = [{ username: 'eye', role: 'viewer' as const, passwordHash: hashPassword('hunter2') }];
    const server = await startServer({
      network: 'elm',
      accounts,
      tls: { host: '127.0.0.1', port: 0, ...certificate },
      log,
    });
    onTestFinished(() => server.close());
    const env = {
      ODIN_BROKER_URL: `mqtts://127.0.0.1:${server.ports.tls}`,
      ODIN_BROKER_USERNAME: 'eye',
      ODIN_BROKER_PASSWORD: '',
      ODIN_BROKER_PASSWORD_FILE: save('password', 'hunter2\r\n'),
      ODIN_BROKER_FINGERPRINT: fingerprintOf(certificate.cert),
    };
    const failure = (cause: RegExp) => ({ code: 2, stdout: '', stderr: expect.stringMatching(cause) });
    const patient = running(['watch', '--once', '--timeout', '1h'], env);
    await expect.poll(() => server.clients, PATIENCE).toBe(1);
    const [wrong, late] = await Promise.all([
      odin(['watch', '--once', '--timeout', '1m', '--password', 'wrong'], env),
      odin(['watch', '--once', '--timeout', '500ms'], env),
    ]);
    expect(wrong).toEqual(failure(/refused the login/));
    expect(late).toEqual(failure(/no answer in 0.5 s/));
    await server.close();
    expect(await patient.ended).toEqual(failure(/the broker at mqtts:/));
  });

  const ask = (url: string, focus = {}) =>
    answerOnce({ target: { urls: [url] }, log }, focus, PATIENCE.timeout);

  test('waits for nodes that are starting, and for a round that is coming in', async () => {
    const stage = await startStage([roster(NODES), ['status/a', 'online'], ['decision/frost/a', 'None']]);
    const source = { target: { urls: [stage.url] }, log };
    const answer = ask(stage.url);
    await answerOnce(source, {}, 600).catch(() => {});
    await stage.say(decided('a', false));
    expect((await answer).answer).toBe('off');

    await stage.say(decided('b', true, { round: 2 }));
    const flipped = ask(stage.url);
    await answerOnce(source, {}, 600).catch(() => {});
    await stage.say(decided('a', true, { round: 2 }));
    expect((await flipped).answer).toBe('on');
  });

  test('refuses to guess a rule, a node or a network', async () => {
    const stage = await startStage(said);
    await Promise.all([
      expect(ask(stage.url)).rejects.toThrow('elm has several rules (frost, heat): choose one with --rule'),
      expect(ask(stage.url, { rule: 'frost', node: 'z' })).rejects.toThrow('elm has no node "z"'),
    ]);
    await stage.say(decided('a', false), 'oak');
    await expect(ask(stage.url, { rule: 'frost' })).rejects.toThrow('several networks (elm, oak)');
  });
});

test('odin watch prints each piece of news once, as text or as JSON', async () => {
  const recorded = (...args: Parameters<typeof decided>) => decided(...args).slice(0, 2);
  const stage = await startStage([roster(['a']), ...recorded('a', true)]);
  const runs = [
    running(['watch', '--broker', stage.url]),
    running(['watch', '--broker', stage.url, '--json']),
  ];
  const printed = (count: number) =>
    expect
      .poll(() => runs.map((run) => run.printed.stdout.split('\n').length - 1), PATIENCE)
      .toEqual([count, count]);
  await printed(1);
  await stage.say(recorded('a', null, { round: 2, reason: 'too\x1b[2Jfew' }));
  await printed(2);
  await stage.say([['status/a', 'offline']]);
  await printed(3);

  const [text, json] = await Promise.all(runs.map((run) => run.kill()));
  expect([text.code, json.code]).toEqual([0, 0]);
  expect(text.stdout.trim().split('\n')).toEqual([
    'frost a ON (round 1, 3 of 3 readings, error ±0.04 °C, 4 exchanges)',
    'frost a unknown (too [2Jfew; round 2, 3 of 3 readings, 4 exchanges)',
    'frost a offline (the node is offline)',
  ]);
  expect(
    json.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { ...recordOf('a', true), state: 'on' },
    { ...recordOf('a', null, { round: 2, reason: 'too [2Jfew' }), state: 'unknown' },
    { node: 'a', rule: 'frost', decision: null, reason: 'the node is offline', state: 'offline' },
  ]);
});

test('odin monitor prints its address, takes its password from a file, and stops cleanly', async () => {
  const { url } = await startStage();
  const run = running(['monitor', '--broker', url, '--port', '0'], {
    ODIN_MONITOR_PASSWORD_FILE: save('page', 'hunter2\n'),
  });
  await expect.poll(() => run.printed.stdout, PATIENCE).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\n$/);
  const page = run.printed.stdout.trim();
  expect((await fetch(page)).status).toBe(401);
  expect((await fetch(page, { headers: { authorization: `Basic ${btoa(':hunter2')}` } })).status).toBe(200);
  expect((await run.kill()).code).toBe(0);
});
