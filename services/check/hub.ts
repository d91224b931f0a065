// `odin check` for the hub's side of network.yaml: will it start, and do its tokens lead to its broker?
import { existsSync } from 'node:fs';
import { BlockList, isIP, isIPv6 } from 'node:net';
import { join } from 'node:path';
import { type Endpoint, endpointsOf } from '../../broker/client/target.js';
import type { LoadedNetwork, Network } from '../lib/settings/network-file.js';
import { Hub } from '../setup/hub.js';
import { RosterVersions } from '../setup/roster-versions.js';
import { checkDataFolder } from './data-folder.js';
import { problem, type Verdict, warning } from './verdict.js';

const PRIVATE = new BlockList();
for (const subnet of ['10.0.0.0/8', '100.64.0.0/10', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7']) {
  const [address = '', bits] = subnet.split('/');
  PRIVATE.addSubnet(address, Number(bits), isIPv6(address) ? 'ipv6' : 'ipv4');
}

const isLoopback = ({ host }: Endpoint): boolean => /^(localhost|::1|127\.[\d.]+)$/i.test(host);

/** Such a broker may well have a second address, for members elsewhere. */
function isNearby({ host }: Endpoint): boolean {
  if (isIP(host)) return PRIVATE.check(host, isIPv6(host) ? 'ipv6' : 'ipv4');
  return !host.includes('.') || /\.(local|lan|internal|home\.arpa)$/i.test(host);
}

function* checkOtherBroker(urls: Endpoint[], publicUrls: Endpoint[], place: string): Generator<Verdict> {
  const hosts = urls.map(({ host }) => host.toLowerCase());
  const [used] = urls;
  const stray = publicUrls.find(({ host }) => !hosts.includes(host.toLowerCase()));
  if (!used || !stray || urls.every(isLoopback)) return;
  const words = `tokens send members to ${stray.label}, and the set-up service is at ${used.label}`;
  yield urls.every(isNearby)
    ? warning(`${place}: ${words}: remove publicUrl, unless that is one broker`)
    : problem(`${words}: remove publicUrl, or give it that broker's host`, place);
}

function* checkOwnBroker(
  { listen, broker }: Network,
  publicUrls: Endpoint[],
  place: string,
): Generator<Verdict> {
  for (const { label, host, isTls, isWebSocket } of publicUrls) {
    if (isWebSocket) {
      if (listen.webSocketPort === undefined)
        yield problem(`nothing serves ${label}: set listen.webSocketPort, and point the proxy at it`, place);
    } else if (!isTls)
      yield problem(`the hub's broker takes members only with TLS: start ${label} with mqtts://`, place);
    // In a container, which has a `url`, the host passes IPv6 on.
    else if (isIPv6(host) && isIP(listen.host) === 4 && !broker.url)
      yield problem(`${label} is IPv6, and the broker listens on IPv4 only: set listen.host to "::"`, place);
  }
}

function* checkAddresses({ value, where }: LoadedNetwork): Generator<Verdict> {
  const { broker, listen, hasOtherBroker } = value;
  if (!broker.publicUrl) return;
  const place = `${where(['broker', 'publicUrl'])}: broker.publicUrl`;
  const publicUrls = endpointsOf({ urls: broker.publicUrl });
  const urls = broker.url ? endpointsOf({ urls: broker.url }) : [];
  const isOwn = (url: Endpoint): boolean =>
    url.isTls && url.port === listen.port && (isLoopback(url) || isNearby(url));
  if (hasOtherBroker || !urls.every(isOwn)) yield* checkOtherBroker(urls, publicUrls, place);
  else yield* checkOwnBroker(value, publicUrls, place);
}

/** Changes no file: a folder with no keys is left for the hub's first start. */
export function* checkHub(network: LoadedNetwork): Generator<Verdict> {
  const { value, where } = network;
  yield* checkAddresses(network);
  if (!existsSync(value.data)) return;
  const keys = join(value.data, 'service.json');
  const folder = checkDataFolder(network, keys);
  yield* folder;
  if (value.cards || !existsSync(keys) || folder.some(({ status }) => status === 'problem')) return;
  try {
    const hub = new Hub(value.data, value.name);
    new RosterVersions(hub, value).check(value, hub.people());
  } catch (error) {
    yield problem(error, `${where([])}: "odin setup" will not start`);
  }
}
