// What the hub's operator can do. Each is one file in the data folder, which the broker and the service watch.

import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { hashPassword } from '../../broker/access.js';
import { endpointsOf } from '../../broker/client/target.js';
import { fingerprintOf } from '../../broker/fingerprint.js';
import { namesIn } from '../../config/network.js';
import { NAME, NAME_RULE } from '../../input/name.js';
import { messageOf, Refusal } from '../../input/refusal.js';
import { boxOf } from '../../protocol/crypto/seal.js';
import { verifyingKeyOf } from '../../protocol/crypto/signed.js';
import { memberOf, neighboursOf } from '../../protocol/roster/members.js';
import { encodeToken, secretsOf, TOKEN_SECRET_BYTES } from '../lib/enrolment/token.js';
import type { Network } from '../lib/settings/network-file.js';
import { bytesOf, newSecret } from '../lib/storage/stored.js';
import type { Hub, People } from './hub.js';

function checkName(name: string): void {
  if (!NAME.test(name)) throw new Refusal(`${JSON.stringify(name)} is not valid: ${NAME_RULE}`);
}

export function refuseWithoutService({ cards }: Network): void {
  if (cards)
    throw new Refusal('this network lists its members, so it has no set-up service: edit "members" instead');
}

/** The certificate to pin: ODIN's own, unless the settings speak of another broker. */
export async function pinOf({ broker, hasOtherBroker }: Network, hub: Hub): Promise<string | undefined> {
  if (broker.fingerprint || hasOtherBroker) return broker.fingerprint;
  const urls = broker.url ? [...broker.url, ...(broker.publicUrl ?? [])] : undefined;
  const isTls = !urls || endpointsOf({ urls }).some(({ isTls }) => isTls);
  return isTls ? fingerprintOf((await hub.certificate()).cert) : undefined;
}

/** Without credentials, which are the service's own. */
export function publicUrlsOf({ broker, listen }: Network): string[] {
  const host = hostname().includes('.') ? hostname() : `${hostname()}.local`;
  const urls = broker.publicUrl ?? broker.url ?? [`mqtts://${host}:${listen.port}`];
  return endpointsOf({ urls }).map(({ label }) => label);
}

/** The hub serves WebSocket with no TLS, so no member will see its certificate at such an address. */
const endsAtProxy = (urls: string[]): boolean =>
  endpointsOf({ urls }).every(({ isWebSocket }) => isWebSocket);

/** An earlier token for the name stops working. An enrolled member stays one until the new token is used. */
export async function invite(network: Network, hub: Hub, name: string, lifetime: number): Promise<string> {
  refuseWithoutService(network);
  checkName(name);
  if (namesIn(network.topology)?.includes(name) === false) {
    throw new Refusal(`the topology has no place for ${name}: add it there first`);
  }
  if (hub.viewers.get(name))
    throw new Refusal(`${name} is a viewer: choose another name, or revoke that one`);
  const urls = publicUrlsOf(network);
  const service = {
    verifyingKey: verifyingKeyOf(bytesOf(hub.service.signingSeed)),
    boxKey: boxOf(bytesOf(hub.service.boxSecret)).boxKey,
    urls,
    fingerprint: endsAtProxy(urls) ? undefined : await pinOf(network, hub),
  };
  const token = { network: network.name, name, secret: randomBytes(TOKEN_SECRET_BYTES), service };
  const { id, key, password } = secretsOf(token);
  const { admission = newSecret(), rotations = 0 } = hub.invitations.get(name) ?? {};
  const expires = Date.now() + lifetime;
  hub.invitations.set(name, { admission, rotations, id, key, passwordHash: hashPassword(password), expires });
  return encodeToken(token);
}

/** Returns the password, which the hub does not keep. */
export function inviteViewer(network: Network, hub: Hub, name: string): string {
  checkName(name);
  if (hub.invitations.get(name) || network.cards?.has(name)) {
    throw new Refusal(`${name} is a member: choose another name for the viewer`);
  }
  const password = randomBytes(16).toString('hex');
  hub.viewers.set(name, { passwordHash: hashPassword(password) });
  return password;
}

/**
 * With `p256`, a member can work out enough of its neighbours' secrets to keep them for good.
 * Unless the links are given by hand, they shift as members come and go, so anyone may have been a neighbour.
 */
function exposedTo(network: Network, hub: Hub, name: string): string[] {
  const roster = hub.readRoster();
  if (roster?.suite !== 'p256' || roster.committee || !memberOf(roster, name)) return [];
  const exposed = typeof network.topology === 'object' ? neighboursOf(roster, name) : roster.members;
  return exposed.map((member) => member.name);
}

/** Returns the members that it has asked for new keys. */
export function revoke(network: Network, hub: Hub, name: string): string[] {
  checkName(name);
  // Even a damaged file may go: revoking must always work.
  const folder = [hub.invitations, hub.viewers].find((each) => each.names().includes(name));
  if (network.cards?.has(name)) refuseWithoutService(network);
  if (!folder) {
    const known = [...hub.invitations.names(), ...hub.viewers.names()].join(', ') || 'nobody';
    throw new Refusal(`there is no member or viewer named ${name}; the hub knows ${known}`);
  }
  folder.remove(name);
  try {
    const exposed = exposedTo(network, hub, name);
    return exposed.length > 0 ? askForKeys(hub, hub.people(), exposed) : [];
  } catch (error) {
    throw new Refusal(`${name} is revoked, but no other member was asked for new keys: ${messageOf(error)}`);
  }
}

function askForKeys(hub: Hub, { invitations, members }: People, names: string[]): string[] {
  const asked = [...invitations].filter(([name]) => members.has(name) && names.includes(name));
  for (const [name, invitation] of asked)
    hub.invitations.set(name, { ...invitation, rotations: invitation.rotations + 1 });
  return asked.map(([name]) => name);
}

/** Asks one member, or all, for new keys. Returns who was asked. */
export function rotate(network: Network, hub: Hub, name: string | undefined): string[] {
  refuseWithoutService(network);
  const people = hub.people();
  const { members } = people;
  if (name !== undefined && !members.has(name))
    throw new Refusal(`there is no member named ${JSON.stringify(name)}`);
  return askForKeys(hub, people, name === undefined ? [...members.keys()] : [name]);
}
