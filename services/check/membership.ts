import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pino } from 'pino';
import type { BrokerTarget } from '../../broker/client/target.js';
import type { Loaded } from '../../config/load.js';
import { Refusal } from '../../input/refusal.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { storedIdentity } from '../lib/enrolment/identity.js';
import { IF_HUB_MOVED, keyStoreFile, readKeyStore } from '../lib/enrolment/key-store.js';
import { decodeToken, secretsOf } from '../lib/enrolment/token.js';
import { atKey, targetOf } from '../lib/settings/broker-section.js';
import type { NodeConfig } from '../lib/settings/node-config.js';
import { ok, problem, type Verdict, warning } from './verdict.js';

export interface Standing {
  /** The login that the agent would use next. */
  target: BrokerTarget;
  roster?: Roster | undefined;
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
    return { target: { ...identity.target, ifMoved: IF_HUB_MOVED }, roster: identity.store.roster };
  });
}

/** The folder, or the nearest one above it that exists, must take new files. */
export function checkDataFolder({ value: { data }, where }: Loaded<NodeConfig>): Verdict {
  const place = where(['data']);
  let nearest = data;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) return problem(`${nearest} is a file: set data to a folder`, place);
  try {
    accessSync(nearest, constants.W_OK | constants.X_OK);
  } catch {
    return problem(
      `this user cannot write to ${nearest}: change its owner, or set data to another folder`,
      place,
    );
  }
  const keys = keyStoreFile(data);
  if (existsSync(keys) && statSync(keys).mode & 0o077) {
    return warning(`${keys} is open to other users: run \`chmod 600\` on it`);
  }
  return ok(`keys can be kept in ${data}`);
}
