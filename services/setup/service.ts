import { isIPv6 } from 'node:net';
import type { Logger } from 'pino';
import { SERVICE_USERNAME } from '../../broker/access.js';
import { connect } from '../../broker/client/connection.js';
import { parseTopic, topicsOf } from '../../broker/topics.js';
import { NAME } from '../../input/name.js';
import { messageOf } from '../../input/refusal.js';
import { boxOf } from '../../protocol/crypto/seal.js';
import { signed } from '../../protocol/crypto/signed.js';
import { loadSuite } from '../../protocol/crypto/suites.js';
import { hasDealer } from '../../protocol/roster/members.js';
import { signReply } from '../enrolment/messages.js';
import { startMetrics } from '../reporting/metrics.js';
import { throttle } from '../reporting/throttle.js';
import { targetOf } from '../settings/broker-section.js';
import type { Network } from '../settings/network-file.js';
import { bytesOf } from '../storage/stored.js';
import { parcelsOf } from './dealer.js';
import { Hub } from './hub.js';
import { pinOf, refuseWithoutService } from './operator.js';
import { register } from './requests.js';
import { RetainedTopics } from './retained-topics.js';
import { RosterVersions } from './roster-versions.js';

interface SetupService {
  /** Throws a Refusal, and keeps the earlier settings, if the members cannot be seated under these. */
  edit(network: Network): void;
  stop(): Promise<void>;
}

/** Changes that come together make one roster, and the broker has time to replay what it holds. */
const GATHER_MS = 150;

/** A broker that listens on one address is not on loopback. */
function ownBrokerUrl({ host, port }: Network['listen']): string {
  if (/^[0.:]+$/.test(host)) return `mqtts://127.0.0.1:${port}`;
  return `mqtts://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** `expected` holds back new rosters until so many have enrolled, which spares a large network the first hundreds. */
export async function runSetup(first: Network, log: Logger, expected: number = 0): Promise<SetupService> {
  refuseWithoutService(first);
  let network = first;
  const topics = topicsOf(network.name);
  const hub = new Hub(network.data, network.name);
  const box = boxOf(bytesOf(hub.service.boxSecret));
  const signingSeed = bytesOf(hub.service.signingSeed);
  const suites = { afgh: await loadSuite('afgh'), p256: await loadSuite('p256') };
  const versions = new RosterVersions(hub, suites, network);
  let people = hub.people();
  versions.update(network, people);
  let drafted = people;
  let timer: NodeJS.Timeout | undefined;
  const mayLog = throttle();

  const target = targetOf(network.broker, {
    urls: [ownBrokerUrl(network.listen)],
    username: SERVICE_USERNAME,
    password: hub.service.password,
    fingerprint: await pinOf(network, hub),
  });
  let outage: string | undefined = 'not yet connected to the broker';
  const metrics = await startMetrics(
    network.health,
    {
      setup_requests_total: { kind: 'counter', label: 'outcome', help: 'Requests to enrol or to renew keys' },
      setup_members: {
        kind: 'gauge',
        help: 'Members in the roster',
        value: () => versions.roster.members.length,
      },
      setup_roster_version: {
        kind: 'gauge',
        help: 'Version of the roster',
        value: () => versions.roster.version,
      },
    },
    () => outage,
    log,
  );

  const held = new RetainedTopics((...message) => connection.publish(...message));
  const retained = [topics.decision, topics.detail, topics.keys, topics.discovery].map((topic) =>
    topic('+', '+'),
  );
  const connection = connect({
    target,
    log,
    clientId: `odin-${network.name}-SETUP`,
    subscriptions: Object.fromEntries(
      [...retained, topics.status('+'), topics.enrol('+')].map((filter) => [filter, 0]),
    ),
    onConnect() {
      outage = undefined;
      postSoon();
    },
    onDisconnect(problem) {
      outage = problem;
      held.forget();
    },
    onMessage(name, payload) {
      const topic = parseTopic(network.name, name);
      if (topic?.kind === 'enrol') onRequest(topic.node, payload);
      else if (topic) held.observe(name, payload);
    },
  });

  function postSoon(): void {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (outage) return;
      const { roster } = versions;
      const seeds = new Map([...drafted.members].map(([name, { dealtSeed }]) => [name, bytesOf(dealtSeed)]));
      const parcels = hasDealer(roster) ? parcelsOf(roster, seeds, suites[roster.suite], box) : [];
      held
        .post({ roster, parcels, signed: signed('roster', roster, signingSeed) })
        .catch((error) => log.error(messageOf(error)));
    }, GATHER_MS);
  }

  function redraft(settings: Network): void {
    if (people.members.size < expected) return;
    const hasChanged = versions.update(settings, people);
    drafted = people;
    if (!hasChanged) return;
    const { version, members } = versions.roster;
    log.info({ version, members: members.length }, 'signed a new roster');
    const cutOff = [...people.members.keys()].filter(
      (name) => !members.some((member) => member.name === name),
    );
    if (cutOff.length > 0)
      log.warn(`left out until the topology links them to the rest: ${cutOff.join(', ')}`);
    postSoon();
  }

  function onRequest(node: string, request: Buffer): void {
    if (!NAME.test(node) || request.length === 0) return;
    let refusal: string | undefined;
    try {
      const names = hub.enrolments.names().filter((name) => people.invitations.has(name));
      const outcome = register({ hub, box, suites, config: network, names }, node, request);
      metrics.count('setup_requests_total', outcome);
      if (outcome !== 'repeated')
        log.info({ node }, outcome === 'enrolled' ? 'enrolled a member' : 'took new keys');
    } catch (error) {
      refusal = messageOf(error);
      metrics.count('setup_requests_total', 'refused');
      if (mayLog(node)) log.warn({ node }, `refused a request: ${refusal}`);
    }
    // A renewal is retained, so that it can wait for this service.
    connection.publish(topics.enrol(node), '', { retain: true });
    connection.publish(topics.reply(node), signReply({ node, request }, refusal, signingSeed), { qos: 1 });
  }

  const watch = hub.watch(log, (latest) => {
    people = latest;
    redraft(network);
    held.sweep();
  });

  return {
    edit(edited) {
      redraft(edited);
      network = edited;
    },
    async stop() {
      watch.stop();
      clearTimeout(timer);
      held.forget();
      await Promise.all([connection.close(), metrics.close()]);
    },
  };
}
