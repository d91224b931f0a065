import { pino } from 'pino';
import { probe } from '../../broker/client/connection.js';
import type { Loaded } from '../../config/load.js';
import { messageOf } from '../../input/refusal.js';
import type { Channels } from '../../sensors/feeds.js';
import { checkInputs } from '../../sensors/inputs.js';
import { unfed } from '../../sensors/outputs/condition.js';
import { checkOutputs } from '../../sensors/outputs/outputs.js';
import { isLocal } from '../../sensors/plan.js';
import { hardwarePorts, type Subscribe } from '../../sensors/ports.js';
import { targetAt } from '../lib/settings/broker-section.js';
import type { NodeConfig } from '../lib/settings/node-config.js';
import { ok, problem, type Verdict, warning } from './verdict.js';

/** Reads each sensor once and switches no output. A topic may be silent for long, so only its login is tried. */
export async function* checkDevices(
  { value: config, where }: Loaded<NodeConfig>,
  channels: Channels | undefined,
  sharedBrokers: string[],
): AsyncGenerator<Verdict> {
  const { sensors, outputs } = config;
  const sources: Parameters<Subscribe>[0][] = [];
  const ports = hardwarePorts((source) => {
    sources.push(source);
    return async () => {};
  });
  const warnings: { index: number; msg: string }[] = [];
  const log = pino({}, { write: (line) => warnings.push(JSON.parse(line)) });

  const inputProblems = await checkInputs({ ...config, channels, sharedBrokers, ports, log });
  for (const [index, sensor] of sensors.entries()) {
    const place = where(['sensors', index]);
    const source =
      sensor.driver === 'mqtt' &&
      sources.find(
        ({ url, topics }) => url === (sensor.url ?? config.home?.url) && topics.includes(sensor.topic),
      );
    let fault = inputProblems.find((found) => found.index === index)?.problem;
    if (source) fault ??= await probe(targetAt(source)).then(() => undefined, messageOf);
    yield fault
      ? problem(fault, place)
      : ok(`${place}: ${source ? "the topic's broker" : sensor.driver} answers`);
    for (const found of warnings) if (found.index === index) yield warning(`${place}: ${found.msg}`);
  }

  const outputProblems = await checkOutputs({ outputs, ports });
  for (const [index, { pin, onlyIf }] of outputs.entries()) {
    const place = where(['outputs', index]);
    const fault = sensors.some((sensor) => 'pin' in sensor && sensor.pin === pin)
      ? `a sensor uses pin ${pin} too: give each its own pin`
      : outputProblems.find((found) => found.index === index)?.problem;
    yield fault ? problem(fault, place) : ok(`${place}: pin ${pin} is within reach`);
    if (!onlyIf) continue;
    const lack = unfed({ onlyIf }, sensors);
    if (lack) yield problem(lack, where(['outputs', index, 'onlyIf']));
    else if (isLocal(onlyIf.channel, { channels, outputs }))
      yield ok(`${place}: "${onlyIf.channel}" is no channel of the network, so it stays on this node`);
  }
}
