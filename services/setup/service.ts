import type { Logger } from 'pino';
import { SERVICE_USERNAME } from '../../broker/access.js';
import { connect } from '../../broker/client/connection.js';
import { parseTopic, topicsOf } from '../../broker/topics.js';
import { hostAndPort } from '../../input/host.js';
import { NAME } from '../../input/name.js';
import { messageOf } from '../../input/refusal.js';
import { boxOf } from '../../protocol/crypto/seal.js';
import { signed, verifyingKeyOf } from '../../protocol/crypto/signed.js';
import { loadSuite } from '../../protocol/crypto/suites.js';
import { hasDealer } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { signReply } from '../lib/enrolment/messages.js';
import { openSigned } from '../lib/enrolment/roster-inbox.js';
import { throttle } from '../lib/reporting/throttle.js';
import { targetOf } from '../lib/settings/broker-section.js';
import type { Network } from '../lib/settings/network-file.js';
import { bytesOf } from '../lib/storage/stored.js';
import { DealtKeys, parcelsOf } from './dealer.js';
import { Hub } from './hub.js';
import { startSetupMetrics } from './metrics.js';
import { pinOf, refuseWithoutService } from './operator.js';
import { register } from './requests.js';
import { RetainedTopics } from './retained-topics.js';
import { RosterKeeper } from './roster-keeper.js';

interface SetupService {
  /** Throws a Refusal, and keeps the earlier settings, if the members cannot be seated under these. */
  edit(network: Network): void;
  stop(): Promise<void>;
}

/** Changes that come together make one roster, and the broker has time to replay what it holds. */
const GATHER_MS = 150;

/** After connecting, the service signs nothing for so long: members may know better, or be too old for a change. */
const LISTEN_MS = 3000;

/** A broker that listens on one address is not on loopback. */
function ownBrokerUrl({ host, port }: Network['listen']): string {
  if (/^[0.:]+$/.test(host)) return `mqtts://127.0.0.1:${port}`;
  return `mqtts://${hostAndPort(host, port)}`;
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
  const dealtKeys = new DealtKeys(suites);
  const keeper = new RosterKeeper(hub, dealtKeys, network, log);
  const own = { network: network.name, service: { verifyingKey: verifyingKeyOf(signingSeed) } };
  let people = hub.people();
  let hasListened = false;
  keeper.update(network, people, keeper.live.members.length === 0);
  let posted: string | undefined;
  const timers: Partial<Record<'post' | 'listen' | 'look', NodeJS.Timeout>> = {};
  const mayLog = throttle();

  const target = targetOf(network.broker, {
    urls: [ownBrokerUrl(network.listen)],
    username: SERVICE_USERNAME,
    password: hub.service.password,
    fingerprint: await pinOf(network, hub),
  });
  let outage: string | undefined = 'not yet connected to the broker';
  const metrics = await startSetupMetrics(network.health, keeper, () => outage, log);

  const held = new RetainedTopics(
    (...message) => connection.publish(...message),
    (name) => people.invitations.has(name),
  );
  const retained = [topics.decision, topics.detail, topics.keys, topics.discovery].map((topic) =>
    topic('+', '+'),
  );
  const connection = connect({
    target,
    log,
    clientId: `odin-${network.name}-SETUP`,
    subscriptions: Object.fromEntries(
      [
        ...retained,
        topics.status('+'),
        topics.terms('+'),
        topics.enrol('+'),
        topics.roster,
        topics.staged,
      ].map((filter) => [filter, 0]),
    ),
    onConnect() {
      outage = undefined;
      keeper.census.onConnect();
      hasListened = keeper.live.members.length === 0;
      timers.listen = setTimeout(() => {
        hasListened = true;
        watch.look();
      }, LISTEN_MS);
      postSoon();
    },
    onDisconnect(problem) {
      outage = problem;
      hasListened = false;
      clearTimeout(timers.listen);
      held.forget();
      keeper.census.forget();
    },
    onMessage(name, payload) {
      const topic = parseTopic(network.name, name);
      if (!topic) return;
      if (topic.kind === 'roster') learn(payload.toString());
      else if (topic.kind !== 'enrol') held.observe(name, payload);
      else if (!learn(payload.toString())) onRequest(topic.node, payload);
      if (keeper.census.observe(topic, payload)) {
        timers.look ??= setTimeout(() => {
          timers.look = undefined;
          watch.look();
        }, GATHER_MS);
      }
    },
  });

  function postSoon(): void {
    clearTimeout(timers.post);
    timers.post = setTimeout(() => {
      if (outage) return;
      const { live: roster, staged, newcomers } = keeper;
      const parcels = hasDealer(roster)
        ? parcelsOf(roster, dealtKeys.seedsFor(roster, people), suites[roster.suite], box)
        : [];
      posted = signed('roster', { ...roster, newcomers }, signingSeed);
      held
        .post({ roster, parcels, signed: posted, staged: staged && signed('staged', staged, signingSeed) })
        .catch((error) => log.error(messageOf(error)));
    }, GATHER_MS);
  }

  function redraft(settings: Network): void {
    if (people.members.size >= expected && keeper.update(settings, people, hasListened)) postSoon();
  }

  /** False unless the text is a roster of this service's own. */
  function learn(text: string): boolean {
    if (text === posted) return true;
    let theirs: Roster;
    try {
      theirs = openSigned('roster', text, own);
    } catch {
      return false;
    }
    try {
      if (!keeper.learn(theirs, people)) return true;
      watch.look();
      postSoon();
    } catch (error) {
      log.error(messageOf(error));
    }
    return true;
  }

  function onRequest(node: string, request: Buffer): void {
    if (!NAME.test(node) || request.length === 0) return;
    let refusal: string | undefined;
    try {
      const names = hub.enrolments.names().filter((name) => people.invitations.has(name));
      const outcome = register(
        { hub, box, suites, config: network, names, live: keeper.live },
        node,
        request,
      );
      metrics.count('setup_requests_total', outcome);
      if (outcome === 'enrolled') keeper.census.onEnrolled(node);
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
      outage = 'stopping';
      hasListened = false;
      held.forget();
      await Promise.all([connection.close(), metrics.close()]);
      for (const timer of Object.values(timers)) clearTimeout(timer);
    },
  };
}
