import type { Logger } from 'pino';
import { fingerprintOf } from '../../broker/fingerprint.js';
import type { Address } from '../../broker/server/listener.js';
import { type Server, type ServerOptions, startServer } from '../../broker/server/server.js';
import { topicsOf } from '../../broker/topics.js';
import { signed } from '../../protocol/crypto/signed.js';
import { payloadOf } from '../../protocol/record.js';
import { startMetrics } from '../lib/reporting/metrics.js';
import type { Network } from '../lib/settings/network-file.js';
import { bytesOf } from '../lib/storage/stored.js';
import { Hub, type People } from '../setup/hub.js';
import { accountsOf } from './accounts.js';

interface BrokerService {
  ports: Server['ports'];
  edit(network: Network): void;
  stop(): Promise<void>;
}

type Listeners = Pick<ServerOptions, 'tls' | 'plain' | 'webSocket'>;

async function listenersOf({ listen }: Network, hub: Hub, log: Logger): Promise<Listeners> {
  const { viewerPort, webSocketPort } = listen;
  const addressOf = (port: number, portKey: string, hostKey: 'host' | 'webSocketHost' = 'host'): Address => ({
    host: listen[hostKey],
    port,
    settings: { host: `listen.${hostKey}`, port: `listen.${portKey}` },
  });
  const certificate = await hub.certificate();
  log.info({ fingerprint: fingerprintOf(certificate.cert) }, "the broker's certificate");
  return {
    tls: { ...addressOf(listen.port, 'port'), ...certificate },
    plain: viewerPort === 'off' ? undefined : { ...addressOf(viewerPort, 'viewerPort'), roles: ['viewer'] },
    webSocket:
      webSocketPort === undefined ? undefined : addressOf(webSocketPort, 'webSocketPort', 'webSocketHost'),
  };
}

/**
 * A member that died while the broker was away left no will, so all start as offline and unknown.
 * The roster is there too, in case the service stays off.
 */
function firstMessages(network: Network, hub: Hub, { members }: People): ServerOptions['retained'] {
  const topics = topicsOf(network.name);
  const roster = network.cards ? undefined : hub.readRoster();
  return [
    ...[...(network.cards ?? members).keys()].flatMap((name) => [
      ...Object.keys(network.rules).map((rule) => ({
        topic: topics.decision(rule, name),
        payload: payloadOf(null),
      })),
      { topic: topics.status(name), payload: 'offline' },
    ]),
    ...(roster
      ? [{ topic: topics.roster, payload: signed('roster', roster, bytesOf(hub.service.signingSeed)) }]
      : []),
  ];
}

export async function runBroker(first: Network, log: Logger, listeners?: Listeners): Promise<BrokerService> {
  let network = first;
  const hub = new Hub(network.data, network.name);
  const people = hub.people();
  let server: Server | undefined;
  const metrics = await startMetrics(
    network.health,
    {
      broker_events_total: { kind: 'counter', label: 'event', help: 'Connections, messages and refusals' },
      broker_clients: {
        kind: 'gauge',
        help: 'Clients that are logged in',
        value: () => server?.clients ?? 0,
      },
    },
    () => (server ? undefined : 'not yet listening'),
    log,
  );
  const watch = hub.watch(log, (latest) => server?.setAccounts(accountsOf(network, hub, latest)));
  try {
    server = await startServer({
      network: network.name,
      accounts: accountsOf(network, hub, people),
      beforeLogin: (username) => (hub.hasChanged(username) ? watch.look() : undefined),
      retained: firstMessages(network, hub, people),
      ...(listeners ?? (await listenersOf(network, hub, log))),
      log,
      count: (event) => metrics.count('broker_events_total', event),
    });
  } catch (error) {
    watch.stop();
    await metrics.close();
    throw error;
  }
  const { ports, close } = server;
  log.info(
    { port: ports.tls, viewerPort: ports.plain, webSocketPort: ports.webSocket },
    'the broker is listening',
  );
  return {
    ports,
    edit(edited) {
      network = edited;
      watch.look();
    },
    async stop() {
      watch.stop();
      await Promise.all([close(), metrics.close()]);
    },
  };
}
