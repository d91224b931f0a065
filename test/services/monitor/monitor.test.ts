import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { createInterface } from 'node:readline';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { startMonitor } from '../../../services/monitor/monitor.js';
import { MAX_BROWSERS } from '../../../services/monitor/stream.js';
import type { View } from '../../../services/monitor/view.js';
import { decided, PATIENCE, startStage } from './stage.js';

async function start(more = {}) {
  const stage = await startStage(decided('a', true));
  const options = {
    target: { urls: [stage.url] },
    host: '127.0.0.1',
    port: 0,
    log: pino({ level: 'silent' }),
  };
  const monitor = await startMonitor({ ...options, ...more });
  onTestFinished(() => monitor.close());
  async function ask(path: string, how = {}): Promise<IncomingMessage> {
    const [response] = await once(get(monitor.url, { path, agent: false, ...how }), 'response');
    return response.on('error', () => {}).resume();
  }
  async function follow() {
    const latest: { view?: View } = {};
    createInterface(await ask('/events'))
      .on('error', () => {})
      .on('line', (line) => {
        if (line.startsWith('data: ')) latest.view = JSON.parse(line.slice(6));
      });
    return () => latest.view;
  }
  return { stage, options, monitor, ask, follow };
}

test('the page is served under a strict policy, and no other file is', async () => {
  const { ask } = await start();
  const { statusCode, headers } = await ask('/');
  expect(statusCode).toBe(200);
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(headers['content-security-policy']).not.toContain('unsafe');
  for (const path of ['/../monitor.ts', '/main.ts']) expect((await ask(path)).statusCode).toBe(404);
});

test('without a password it answers only to loopback names', async () => {
  const { ask, options } = await start();
  const statusAs = async (host: string) => (await ask('/events', { headers: { host } })).statusCode;
  for (const host of ['localhost:9000', '127.0.0.1', '[::1]:80']) expect(await statusAs(host)).toBe(200);
  for (const host of ['other.test', '127.0.0.1.other.test']) expect(await statusAs(host)).toBe(403);
  for (const password of [undefined, '']) {
    await expect(startMonitor({ ...options, host: '0.0.0.0', password })).rejects.toThrow(
      /give it a password/,
    );
  }
});

test('with a password every path asks for it', async () => {
  const { ask } = await start({ password: 'pä:ss' });
  for (const path of ['/', '/events']) {
    expect((await ask(path)).headers['www-authenticate']).toMatch(/^Basic/);
    expect((await ask(path, { auth: 'me:wrong' })).statusCode).toBe(401);
    expect((await ask(path, { auth: 'me:pä:ss', headers: { host: 'hub.test' } })).statusCode).toBe(200);
  }
});

test('a taken port is refused, with the cause', async () => {
  const { options, monitor } = await start();
  const error = await startMonitor({ ...options, port: Number(new URL(monitor.url).port) }).catch(
    (error) => error,
  );
  expect(error).toBeInstanceOf(Refusal);
  expect(error.cause.code).toBe('EADDRINUSE');
});

test('browsers are bounded, and one that leaves makes room', async () => {
  const { ask } = await start();
  const browsers = await Promise.all(Array.from({ length: MAX_BROWSERS }, () => ask('/events')));
  expect((await ask('/events')).statusCode).toBe(503);
  browsers[0].destroy();
  await expect.poll(async () => (await ask('/events')).statusCode, PATIENCE).toBe(200);
});

test('it keeps to the first network, and survives a broker restart', async () => {
  const { stage, follow } = await start();
  const view = await follow();
  await expect.poll(view, PATIENCE).toMatchObject({ network: 'elm', rules: [{ answer: 'on' }] });
  await stage.say(decided('b', false), 'oak');
  await stage.close();
  await expect
    .poll(view, PATIENCE)
    .toMatchObject({ problem: expect.any(String), rules: [{ answer: 'unknown' }] });
  await startStage(decided('a', false, { round: 2 }), stage.port);
  await expect
    .poll(view, PATIENCE)
    .toMatchObject({ nodes: [{ name: 'a' }], rules: [{ answer: 'off', history: '10' }] });
});
