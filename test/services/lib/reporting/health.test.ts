import { Counter, Gauge, Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { Refusal } from '../../../../input/refusal.js';
import { startHealth } from '../../../../services/lib/reporting/health.js';

async function start(problem: () => string | undefined = () => undefined) {
  const registry = new Registry();
  const health = await startHealth({ listen: { host: '127.0.0.1', port: 0 }, registry, problem });
  onTestFinished(() => health.close());
  async function get(path: string, method = 'GET') {
    const response = await fetch(`http://127.0.0.1:${health.port}${path}`, { method });
    return {
      status: response.status,
      type: response.headers.get('content-type'),
      text: await response.text(),
    };
  }
  return { registry, port: health.port, get };
}

test('/healthz is 200, or 503 with the problem', async () => {
  let problem: string | undefined;
  const { get } = await start(() => problem);
  expect(await get('/healthz')).toMatchObject({ status: 200, text: 'ok\n' });
  problem = 'not connected to the broker';
  expect(await get('/healthz?probe=1')).toMatchObject({ status: 503, text: `${problem}\n` });
  expect(await get('/healthz', 'HEAD')).toMatchObject({ status: 503, text: '' });
});

test('/metrics serves the registry, even while unhealthy', async () => {
  const { get, registry } = await start(() => 'ill');
  new Counter({ name: 'odin_rounds_total', help: 'Rounds', registers: [registry] }).inc(3);
  expect(await get('/metrics')).toEqual({
    status: 200,
    type: registry.contentType,
    text: expect.stringContaining('odin_rounds_total 3\n'),
  });
});

test('a metric that throws costs one request, and its message stays inside', async () => {
  const { get, registry } = await start();
  const collect = () => Promise.reject(new Error('private'));
  new Gauge({ name: 'broken', help: 'Broken', registers: [registry], collect });
  expect(await get('/metrics')).toMatchObject({ status: 500, text: 'internal error\n' });
  expect((await get('/healthz')).status).toBe(200);
});

test('nothing else is served', async () => {
  const { get } = await start();
  expect((await get('/')).status).toBe(404);
  expect((await get('/healthz', 'POST')).status).toBe(405);
});

test('a taken port is refused with its cure', async () => {
  const { port, registry } = await start();
  const listen = { host: '127.0.0.1', port };
  const error = await startHealth({ listen, registry, problem: () => undefined }).catch((error) => error);
  expect(error).toBeInstanceOf(Refusal);
  expect(error.message).toContain(`port ${port}: the port is taken`);
  expect(error.cause.code).toBe('EADDRINUSE');
});
