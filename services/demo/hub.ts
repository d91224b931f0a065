// The demo's hub: a set-up service, and a broker unless another is named.
import type { Logger } from 'pino';
import { type BrokerTarget, probe } from '../../broker/client/connection.js';
import { runBroker } from '../broker/service.js';
import { Hub } from '../setup/hub.js';
import { invite } from '../setup/operator.js';
import { runSetup } from '../setup/service.js';
import { DEMO } from './network.js';
import type { DemoFlags, Plan } from './plan.js';

export const LOOPBACK = '127.0.0.1';
const USUAL_PORT = 1883;
const TOKEN_LIFETIME = 86_400_000;

interface DemoHub {
  /** For agents and viewers alike. */
  target: BrokerTarget;
  tokens: string[];
  stop(): Promise<void>;
}

/** On the port that was asked for. Otherwise on the usual one, or on any if that is taken. */
export async function onPort<T>(
  asked: number | undefined,
  usual: number,
  listen: (port: number) => Promise<T>,
): Promise<T> {
  if (asked !== undefined) return listen(asked);
  try {
    return await listen(usual);
  } catch (error) {
    if (((error as Error).cause as NodeJS.ErrnoException | undefined)?.code !== 'EADDRINUSE') throw error;
    return listen(0);
  }
}

export async function startHub(plan: Plan, flags: DemoFlags, data: string, log: Logger): Promise<DemoHub> {
  const network = { ...plan.network, data };
  const listen = (port: number): ReturnType<typeof runBroker> =>
    runBroker(network, log, {
      plain: { host: LOOPBACK, port, roles: ['service', 'member', 'invitee'], anonymous: 'viewer' },
    });
  const broker = flags.broker ? undefined : await onPort(flags.port, USUAL_PORT, listen);
  try {
    const target = { urls: [flags.broker ?? `mqtt://${LOOPBACK}:${broker?.ports.plain}`] };
    if (!broker) await probe(target);
    const reachable = { ...network, broker: { url: target.urls }, hasOtherBroker: !broker };
    const hub = new Hub(data, DEMO);
    const tokens: string[] = [];
    for (const name of plan.names) tokens.push(await invite(reachable, hub, name, TOKEN_LIFETIME));
    const setup = await runSetup(reachable, log, plan.names.length);
    return {
      target,
      tokens,
      async stop() {
        await setup.stop();
        await broker?.stop();
      },
    };
  } catch (error) {
    await broker?.stop();
    throw error;
  }
}
