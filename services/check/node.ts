import { probe } from '../../broker/client/connection.js';
import type { Loaded } from '../../config/load.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { channelsByName } from '../../sensors/feeds.js';
import { misfits } from '../agent/home/fit.js';
import { keyStoreFile } from '../lib/enrolment/key-store.js';
import { targetAt } from '../lib/settings/broker-section.js';
import type { NodeConfig } from '../lib/settings/node-config.js';
import { checkDataFolder } from './data-folder.js';
import { checkDevices } from './devices.js';
import { checkPlace, type Standing, standingOf } from './membership.js';
import { checkTerms } from './terms.js';
import { ok, problem, type Verdict, warning } from './verdict.js';

/** Changes no file. `planned` stands in for the node's own roster. */
export async function* checkNode(config: Loaded<NodeConfig>, planned?: Roster): AsyncGenerator<Verdict> {
  const { value, where } = config;
  yield ok("the node's settings are valid");
  if (value.sensors.length === 0) {
    yield warning('this node lists no sensors, so it only relays: "odin sensors scan" prints entries for it');
  }
  const folder = checkDataFolder(config, keyStoreFile(value.data));
  yield* folder;

  let standing: Standing | undefined;
  try {
    standing = standingOf(config);
    if (!standing)
      yield warning('this node has not joined, so its broker is not tried: run "odin agent --join TOKEN"');
  } catch (error) {
    if (folder.every(({ status }) => status !== 'problem')) yield problem(error);
  }

  const roster = planned ?? standing?.roster;
  const faults = roster ? [...misfits(value, roster)] : [];
  for (const fault of faults) yield problem(fault.problem, where(fault.path));
  if (!roster)
    yield warning('there is no roster yet, so feeds, units and rules are not checked: give --network FILE');
  else if (faults.length === 0) yield ok(`outputs and thresholds fit the rules of ${roster.network}`);

  if (standing?.roster) yield* checkTerms(value);

  const sharedBrokers = standing?.target.urls ?? value.broker.url ?? [];
  yield* checkDevices(config, roster && channelsByName(roster.channels), sharedBrokers);

  if (value.home) {
    yield await probe(targetAt(value.home)).then(
      () => ok("the home broker takes this node's login"),
      (error: unknown) => problem(error, where(['home', 'url'])),
    );
  }

  if (!standing) return;
  const login = await probe(standing.target).then(
    () => ok("the broker takes this node's login"),
    (error: unknown) => problem(error, value.broker.url && where(['broker', 'url'])),
  );
  yield login;
  if (login.status === 'ok' && standing.store) yield* checkPlace(standing.target, standing.store);
}
