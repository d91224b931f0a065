import { unwatchFile, watchFile } from 'node:fs';
import type { Logger } from 'pino';
import { endpointsOf } from '../../../broker/client/target.js';
import type { Environment } from '../../../config/environment.js';
import { type LoadedFile, loadConfig } from '../../../config/load.js';
import { type NetworkConfig, networkSchema } from '../../../config/network.js';
import { pathAt } from '../../../config/shared.js';
import { messageOf, Refusal } from '../../../input/refusal.js';
import { type Card, decodeCard } from '../enrolment/card.js';
import { forgetfulness } from '../storage/faults.js';
import { atKey, brokerSectionOf, checkUrls } from './broker-section.js';

/** network.yaml with its paths resolved, and with its cards decoded if it lists its members. */
export interface Network extends NetworkConfig {
  cards?: Map<string, Card> | undefined;
  /** The settings have a login or an authority, which ODIN's own broker would not need. */
  hasOtherBroker?: boolean;
}

export type LoadedNetwork = LoadedFile<Network>;

const POLL_MS = 500;

export function loadNetwork(file: string, env: Environment = process.env, log?: Logger): Network {
  const { value, warnings = [] } = readNetwork(file, env);
  for (const warning of warnings) log?.warn(warning);
  return value;
}

export function readNetwork(file: string, env: Environment): LoadedNetwork {
  const loaded = loadConfig(file, networkSchema, env);
  const { value } = loaded;
  checkUrls(loaded, 'publicUrl', value.broker.publicUrl);
  const broker = { ...value.broker, ...brokerSectionOf(loaded, file) };
  const cards = new Map<string, Card>();
  for (const [name, text] of Object.entries(value.members ?? {})) {
    atKey(loaded, ['members', name], () => {
      const card = decodeCard(text);
      if ([...cards.values()].some(({ boxKey }) => boxKey === card.boxKey)) {
        throw new Refusal('another member has this card: each needs its own');
      }
      cards.set(name, card);
    });
  }
  const network = {
    ...value,
    data: pathAt(loaded, file, ['data'], value.data),
    broker,
    cards: value.members && cards,
    hasOtherBroker: [broker, ...(broker.url ? endpointsOf({ urls: broker.url }) : [])].some(
      ({ username, ca }) => username || ca,
    ),
  };
  return { ...loaded, value: network };
}

/** Passes on each good edit. A bad one, or one that `onEdit` refuses, is logged and changes nothing. */
export function watchNetwork(
  { file, env, name, log }: { file: string; env: Environment; name: string; log: Logger },
  onEdit: (network: Network) => void,
): () => void {
  function reload(): void {
    try {
      const network = loadNetwork(file, env, log);
      if (network.name !== name) throw new Refusal(`${file}: a network keeps its name, here ${name}`);
      onEdit(network);
      log.info(`read ${file} again`);
    } catch (error) {
      log.error(`${messageOf(error)} (the earlier settings stay in force)`);
    }
  }
  // Polling also sees a file that an editor replaces, and one on a mounted folder.
  watchFile(file, { interval: POLL_MS }, reload);
  return () => unwatchFile(file, reload);
}

export function networkFileOf(given: string | undefined, env: Environment): string {
  return given ?? (env.ODIN_CONFIG || 'network.yaml');
}

/** Runs one of the hub's services, and hands it each edit of the file. */
export async function runOnFile(
  given: string | undefined,
  env: Environment | undefined = process.env,
  log: Logger,
  run: (network: Network, log: Logger) => Promise<{ edit(network: Network): void; stop(): Promise<void> }>,
): Promise<{ stop(): Promise<void> }> {
  const file = networkFileOf(given, env);
  const network = loadNetwork(file, env, log);
  const risk = forgetfulness(network.data);
  if (risk) log.warn(risk);
  const service = await run(network, log);
  const unwatch = watchNetwork({ file, env, name: network.name, log }, service.edit);
  return {
    stop() {
      unwatch();
      return service.stop();
    },
  };
}
