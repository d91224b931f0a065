// Who this agent is, and where its roster comes from: a set-up service, or a file that the members share.
import type { Logger } from 'pino';
import type { z } from 'zod';
import type { BrokerTarget } from '../../../broker/client/target.js';
import { Refusal } from '../../../input/refusal.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { loadNetwork, type Network, watchNetwork } from '../settings/network-file.js';
import type { NodeConfig } from '../settings/node-config.js';
import { readOrCreate } from '../storage/stored.js';
import { encodeCard } from './card.js';
import { rosterFromCards } from './draft.js';
import { enrol } from './enrol.js';
import type { KeyMaker } from './key-maker.js';
import {
  boxKeyOf,
  cardOf,
  type KeyStore,
  keyStoreFile,
  keyStoreSchema,
  memberTarget,
  newKeyStore,
  newSecrets,
  nextSecretsOf,
  readKeyStore,
  renewalFile,
  renewalSchema,
  withSignSeed,
} from './key-store.js';
import { decodeToken } from './token.js';

export interface Identity {
  network: string;
  store: KeyStore;
  target: BrokerTarget;
  /** Only for a shared file. Returns the function that stops watching it. */
  watchRoster?(onRoster: (roster: Roster) => void): () => void;
}

/**
 * Makes the node's keys, unless it has them. The card is their public half. Only a `signed` or `renewed` one
 * has the signing key, which members of format 1's release cannot read.
 */
export async function cardFor(
  name: string,
  data: string,
  keyMaker: KeyMaker,
  kind: 'plain' | 'signed' | 'renewed' = 'plain',
): Promise<string> {
  if (kind === 'renewed' && !readKeyStore(data))
    throw new Refusal(`${data} has no keys to renew: leave out --renew`);
  const store = readOrCreate(keyStoreFile(data), keyStoreSchema, () => newKeyStore(name));
  if (store.name !== name || store.enrolment)
    throw new Refusal(`${data} holds the keys of ${store.name}: give ${name} its own --data`);
  const create = (): z.input<typeof renewalSchema> => ({
    secrets: newSecrets(),
    signSeed: withSignSeed(store).signSeed,
  });
  const { secrets, signSeed } =
    kind === 'renewed' ? readOrCreate(renewalFile(data), renewalSchema, create) : store;
  return encodeCard(
    await cardOf({ ...store, signSeed: kind === 'plain' ? undefined : signSeed }, secrets, keyMaker),
  );
}

function sharedRoster(file: string, network: Network): Roster {
  if (!network.cards)
    throw new Refusal(`${file} lists no members: add each one's card under "members", or join with a token`);
  return rosterFromCards(network);
}

function fromSharedFile(file: string, { data, broker }: NodeConfig, log: Logger): Identity {
  const store = readKeyStore(data);
  if (!store)
    throw new Refusal(`${data} has no keys: run "odin agent --card NAME", and add what it prints to ${file}`);
  if (store.enrolment)
    throw new Refusal(`${data} holds keys from a set-up service: leave out --roster, or give another --data`);
  // This node's variables are not meant for a file that all members must read alike.
  const env = {};
  const network = loadNetwork(file, env, log);
  const roster = sharedRoster(file, network);
  const listed = network.cards?.get(store.name)?.boxKey;
  if (
    ![store.secrets, nextSecretsOf(store, data)].some((secrets) => secrets && boxKeyOf(secrets) === listed)
  ) {
    throw new Refusal(
      `${file} lacks this node's card: add what "odin agent --card ${store.name}" prints under "members"`,
    );
  }
  const { name } = network;
  return {
    network: name,
    store: { ...store, roster },
    target: memberTarget(store, broker, network.broker),
    watchRoster: (onRoster) =>
      watchNetwork({ file, env, name, log }, (edited) => onRoster(sharedRoster(file, edited))),
  };
}

/** The identity that the data folder gives, with no enrolment. */
export function storedIdentity(config: NodeConfig, log: Logger): Identity {
  const { data, broker, roster } = config;
  if (roster) return fromSharedFile(roster, config, log);
  const store = readKeyStore(data);
  if (store?.enrolment)
    return { network: store.enrolment.network, store, target: memberTarget(store, broker) };
  throw new Refusal(
    store
      ? 'this node has a card and no roster: give the shared network.yaml with --roster'
      : `this node has not joined a network (${data} has no keys): give it a token from "odin invite", with --join`,
  );
}

export async function identityOf(
  config: NodeConfig,
  keyMaker: KeyMaker,
  log: Logger,
  signal: AbortSignal,
): Promise<Identity> {
  const { join, roster, data, broker } = config;
  if (join && roster) throw new Refusal('a token and a roster file are two ways to join: give only one');
  if (join) await enrol({ token: decodeToken(join), data, broker, keyMaker, log, signal });
  return storedIdentity(config, log);
}
