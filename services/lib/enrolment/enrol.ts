import { join } from 'node:path';
import type { Logger } from 'pino';
import { type BrokerTarget, connect } from '../../../broker/client/connection.js';
import { topicsOf } from '../../../broker/topics.js';
import type { BrokerKeys } from '../../../config/shared.js';
import { Refusal } from '../../../input/refusal.js';
import { targetOf } from '../settings/broker-section.js';
import { bytesOf, readStored, removeStored, writeStored } from '../storage/stored.js';
import { withResolvers } from '../timing/resolvers.js';
import type { KeyMaker } from './key-maker.js';
import {
  cardOf,
  type KeyStore,
  keyStoreSchema,
  memberTarget,
  newKeyStore,
  readKeyStore,
  writeKeyStore,
} from './key-store.js';
import { readReply, sealCard } from './messages.js';
import { secretsOf, type Token } from './token.js';

const ASK_EVERY_MS = 1000;

/** More than one, in case the broker is only full for a moment. */
const REFUSED_LOGINS = 3;
const ASKS_BEFORE_WARNING = 5;

interface Enrolling {
  token: Token;
  data: string;
  broker: BrokerKeys;
  keyMaker: KeyMaker;
  log: Logger;
  signal: AbortSignal;
}

const afresh = (name: string): string => `on the hub, run "odin invite ${name}" for a new one`;

/** Resolves with the broker's words if it will not let this login in. */
function askService(
  { token, log, signal }: Enrolling,
  target: BrokerTarget,
  request: Buffer,
): Promise<string | undefined> {
  const { network, name, service } = token;
  const topics = topicsOf(network);
  const { promise, resolve, reject } = withResolvers<string | undefined>();
  let refusedLogins = 0;
  let asks = 0;
  function ask(): void {
    if (!connection.isUp) return;
    if (++asks === ASKS_BEFORE_WARNING)
      log.warn('no reply to the enrolment yet: check that "odin setup" runs on the hub');
    connection.publish(topics.enrol(name), request, { qos: 1 });
  }
  const connection = connect({
    target,
    clientId: `odin-${network}-${name}-JOIN`,
    subscriptions: { [topics.reply(name)]: 1 },
    log,
    onConnect: ask,
    onDisconnect(problem, kind) {
      if (kind === 'certificate') reject(new Refusal(problem));
      if (kind === 'login' && ++refusedLogins >= REFUSED_LOGINS) resolve(problem);
    },
    onMessage(_topic, payload) {
      const reply = readReply(payload, { node: name, request }, service.verifyingKey);
      if (reply?.refusal)
        reject(new Refusal(`the set-up service refused: ${reply.refusal}; ${afresh(name)}`));
      else if (reply) resolve(undefined);
    },
  });
  const timer = setInterval(ask, ASK_EVERY_MS);
  const onAbort = (): void => reject(signal.reason);
  signal.addEventListener('abort', onAbort);
  return promise.finally(() => {
    clearInterval(timer);
    signal.removeEventListener('abort', onAbort);
    return connection.close();
  });
}

/**
 * The new keys wait in a file of their own until the service has them. So an enrolment that is cut off
 * can go on with the same keys, and one that is refused leaves the earlier key store as it was.
 */
export async function enrol(enrolling: Enrolling): Promise<KeyStore> {
  const { token, data, broker, keyMaker, log, signal } = enrolling;
  const { network, name, service } = token;
  const { id, key, password } = secretsOf(token);
  const earlier = readKeyStore(data);
  const used = earlier?.enrolment?.invitations ?? [];
  if (earlier && used.includes(id)) return earlier;
  if (earlier && (earlier.name !== name || earlier.enrolment?.network !== network)) {
    throw new Refusal(
      `${data} holds the keys of ${earlier.name}, and this token is for ${name} in ${network}: give it its own --data`,
    );
  }

  const waitingFile = join(data, 'enrolling.json');
  let store = readStored(waitingFile, keyStoreSchema);
  if (!store?.enrolment?.invitations.includes(id)) {
    const enrolment = { network, service, invitations: [...used, id] };
    store = { ...newKeyStore(name), enrolment, ...(earlier?.makesOwnKeys && { makesOwnKeys: true }) };
    writeStored(waitingFile, store);
  }
  const request = sealCard(bytesOf(key), await cardOf(store, store.secrets, keyMaker));
  signal.throwIfAborted();
  const invitee = targetOf(broker, { ...service, username: name, password });
  const lockedOut = await askService(enrolling, invitee, request);
  if (lockedOut && broker.username) throw new Refusal(lockedOut);
  // If the broker knows the member, a try that was cut off got through, and used the token up.
  if (lockedOut && (await askService(enrolling, memberTarget(store, broker), request))) {
    throw new Refusal(
      `the broker does not know this token: it is used, replaced, revoked or long expired; ${afresh(name)}`,
    );
  }
  writeKeyStore(data, store);
  removeStored(waitingFile);
  log.info({ network, node: name }, 'enrolled');
  return store;
}
