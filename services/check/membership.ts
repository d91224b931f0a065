import { randomBytes } from 'node:crypto';
import { pino } from 'pino';
import { connect } from '../../broker/client/connection.js';
import type { BrokerTarget } from '../../broker/client/target.js';
import { topicsOf } from '../../broker/topics.js';
import type { Loaded } from '../../config/load.js';
import { Refusal } from '../../input/refusal.js';
import { memberOf } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';
import type { Offer } from '../lib/consent/ledger.js';
import { storedIdentity } from '../lib/enrolment/identity.js';
import { boxKeyOf, IF_HUB_MOVED, type KeyStore, readKeyStore } from '../lib/enrolment/key-store.js';
import { openSigned } from '../lib/enrolment/roster-inbox.js';
import { decodeToken, secretsOf } from '../lib/enrolment/token.js';
import { atKey, targetOf } from '../lib/settings/broker-section.js';
import type { NodeConfig } from '../lib/settings/node-config.js';
import { problem, type Verdict, warning } from './verdict.js';

type Enrolment = NonNullable<KeyStore['enrolment']>;

/** How long to wait for the roster, and then for staged terms that were retained with it. */
const ROSTER_MS = 10_000;
const STAGED_MS = 300;

export interface Standing {
  /** The login that the agent would use next. */
  target: BrokerTarget;
  roster?: Roster | undefined;
  /** Absent while a token is yet to be used. */
  store?: KeyStore;
}

/** Undefined for a node with no keys and no way to get them. Enrols nothing, so a token stays unused. */
export function standingOf(config: Loaded<NodeConfig>): Standing | undefined {
  const { join, roster, data, broker } = config.value;
  const store = readKeyStore(data);
  if (!store && !join && !roster) return undefined;
  return atKey(config, [join ? 'join' : roster ? 'roster' : 'data'], () => {
    if (join && roster) throw new Refusal('a token and a roster file are two ways to join: give only one');
    const token = join ? decodeToken(join) : undefined;
    if (token && !store?.enrolment?.invitations.includes(secretsOf(token).id)) {
      const login = { username: token.name, password: secretsOf(token).password };
      return { target: targetOf(broker, { ...token.service, ...login }) };
    }
    const identity = storedIdentity(config.value, pino({ enabled: false }));
    return {
      target: { ...identity.target, ifMoved: IF_HUB_MOVED },
      roster: identity.store.roster,
      store: identity.store,
    };
  });
}

/** The roster in force and the staged one, as the broker holds them now. Neither, if it has no roster in time. */
function postedRosters(target: BrokerTarget, enrolment: Enrolment): Promise<Offer> {
  const topics = topicsOf(enrolment.network);
  const offer: Offer = {};
  return new Promise((resolve) => {
    const finish = (): void => void connection.close().then(() => resolve(offer));
    let timer = setTimeout(finish, ROSTER_MS);
    const connection = connect({
      target,
      log: pino({ enabled: false }),
      // The agent may be running, and would be thrown out by a client with its id.
      clientId: `odin-check-${randomBytes(6).toString('hex')}`,
      subscriptions: { [topics.staged]: 0, [topics.roster]: 0 },
      onMessage(topic, payload) {
        const isLive = topic === topics.roster;
        try {
          offer[isLive ? 'live' : 'staged'] = openSigned(
            isLive ? 'roster' : 'staged',
            payload.toString(),
            enrolment,
          );
        } catch {
          // The agent would ignore it too.
          return;
        }
        if (!isLive) return;
        clearTimeout(timer);
        timer = setTimeout(finish, STAGED_MS);
      },
    });
  });
}

/** Asks the broker, since a card that has forgotten its new keys has forgotten their roster too. */
export async function* checkPlace(target: BrokerTarget, store: KeyStore): AsyncGenerator<Verdict> {
  const { name, enrolment, secrets, nextSecrets } = store;
  if (!enrolment) return;
  const { live, staged } = await postedRosters(target, enrolment);
  if (!live)
    return yield warning('the broker holds no roster from this hub: see that "odin setup" runs there');
  const ownKeys = [secrets, nextSecrets ?? secrets].map(boxKeyOf);
  const hasPlace = (roster: Roster | undefined): boolean =>
    ownKeys.includes((roster && memberOf(roster, name))?.boxKey ?? '');
  if (hasPlace(live)) return;
  if (hasPlace(staged))
    return yield warning(`${name} takes part once the other members accept the staged terms`);
  yield problem(
    memberOf(live, name)
      ? `the roster lists ${name} with keys that this node lacks, as after a reboot that lost them: on the hub, run "odin invite ${name}", and join with that token`
      : `the roster has no place for ${name}: on the hub, see "odin setup status" and the topology, or invite it again`,
  );
}
