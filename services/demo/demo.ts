import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { withResolvers } from '../lib/timing/resolvers.js';
import { type AgentThreads, startAgentThreads } from './agent-threads.js';
import { type Display, jsonDisplay, progress, tableDisplay } from './display.js';
import { LOOPBACK, onPort, startHub } from './hub.js';
import { DEMO } from './network.js';
import { patience, type Within } from './patience.js';
import { type DemoFlags, type Plan, planDemo } from './plan.js';
import { type Subscriber, startSubscriber } from './subscriber.js';

const USUAL_PAGE_PORT = 8080;

async function play(
  plan: Plan,
  agents: AgentThreads,
  subscriber: Subscriber,
  display: Display,
  within: Within,
  signal: AbortSignal,
): Promise<void> {
  let round = 0;
  let due = 0;
  for await (const row of plan.rows()) {
    round++;
    if (row) await within(agents.handOut(round, row.values), plan.period, 'the agents have stalled');
    if (due > performance.now()) await sleep(due - performance.now(), undefined, { signal });
    // No row is spent on an outage.
    await within(subscriber.everyoneOnline(), plan.period, 'not every node is online');
    due = performance.now() + plan.pace;
    const published = subscriber.recordsOf(round);
    agents.advance(round);
    const records = await within(published, plan.period, `not every node published round ${round}`);
    progress('');
    display.round(records, row?.time);
    if (!process.stdout.isTTY && Number.isFinite(plan.rounds) && round < plan.rounds)
      progress(`round ${round} of ${plan.rounds}`);
  }
}

/** Runs a whole network on this machine, until the rounds run out or `interruption` aborts. */
export async function runDemo(flags: DemoFlags, log: Logger, interruption: AbortSignal): Promise<void> {
  if (flags.readings) progress('reading the files');
  const plan = await planDemo(flags).finally(() => progress(''));
  const { names, channel, isVirtual } = plan;
  if (plan.account) process.stderr.write(`${plan.account}\n\n`);
  const display = flags.json ? jsonDisplay(plan) : tableDisplay(plan);
  const failure = new AbortController();
  const signal = AbortSignal.any([interruption, failure.signal]);
  const folder = mkdtempSync(join(tmpdir(), 'odin-demo-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const stops: (() => Promise<void>)[] = [];
  try {
    const { target, tokens, stop } = await startHub(plan, flags, join(folder, 'HUB'), log);
    const subscriber = startSubscriber(target, names, log);
    stops.push(stop, subscriber.stop);
    let pageUrl: string | undefined;
    if (!flags.json || flags.pagePort !== undefined) {
      const { startMonitor } = await import('../monitor/monitor.js');
      const page = await onPort(flags.pagePort, USUAL_PAGE_PORT, (port) =>
        startMonitor({ target, network: DEMO, host: LOOPBACK, port, pace: plan.pace, log }),
      );
      stops.push(page.close);
      pageUrl = page.url;
    }
    display.introduce(target, pageUrl);

    const everyone = withResolvers();
    let ready = 0;
    const showProgress = (): void =>
      progress(`enrolling and passing out keys: ${ready} of ${names.length} nodes are ready`);
    function onReady(): void {
      ready++;
      showProgress();
      if (ready === names.length) everyone.resolve();
    }
    showProgress();
    const members = names.map((name, column) => ({ name, column, token: tokens[column] ?? '' }));
    const settings = { folder, broker: { url: target.urls }, channel: channel.name, isVirtual, members };
    const agents = startAgentThreads(settings, onReady, (error) => failure.abort(error));
    stops.push(agents.stop);
    const busyMs = (): number => agents.busyMs() + performance.eventLoopUtilization().active;
    const within = patience(
      { isUpSince: subscriber.isUpSince, busyMs, hasOtherBroker: flags.broker !== undefined },
      signal,
    );
    await within(everyone.promise, 2000 * names.length, 'the nodes did not all become ready');
    await play(plan, agents, subscriber, display, within, signal);
  } catch (error) {
    if (!interruption.aborted) throw failure.signal.aborted ? failure.signal.reason : error;
  } finally {
    progress('');
    for (const stop of stops.reverse()) await stop();
  }
}
