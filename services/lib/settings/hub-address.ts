// From the address that people give for their hub, to the settings that serve it.
import { isIPv6 } from 'node:net';
import { brokerUrlSchema, endpointsOf } from '../../../broker/client/target.js';
import { Refusal } from '../../../input/refusal.js';

export interface HubAddress {
  publicUrl: string;
  /** What differs from the defaults. */
  listen: { host?: string; port?: number; viewerPort?: 'off'; webSocketPort?: number };
  /** What is left to do outside ODIN. */
  advice?: string;
}

const USUAL_PORT = 8883;
const VIEWER_PORT = 1883;
const PROXIED_PORT = 8083;
const LEAST_OPEN_PORT = 1024;

const FORMS =
  'give an address such as 192.168.1.10, hub.example.org:8884 or fd00::1, or for a proxy wss://hub.example.org/odin';

/** A tunnel shows its address as https://, which carries WebSocket too. */
function urlOf(address: string): string {
  if (isIPv6(address)) return `mqtts://[${address}]`;
  return address.includes('://') ? address.replace(/^https:/i, 'wss:') : `mqtts://${address}`;
}

/** No refusal quotes the address, which may hold a password. Only root `mayOpenAnyPort`. */
export function hubAddressOf(address: string, mayOpenAnyPort: boolean): HubAddress {
  const url = urlOf(address.trim());
  if (/^(mqtt|ws|http):/i.test(url))
    throw new Refusal('that address would send passwords in the clear: start it with mqtts:// or wss://');
  const isClean = /^[\w.:/[\]~%-]+$/.test(url) && brokerUrlSchema.safeParse(url).success;
  const [endpoint] = isClean ? endpointsOf({ urls: [url] }) : [];
  if (!endpoint) throw new Refusal(`that is no address of a hub: ${FORMS}`);
  const { label: publicUrl, host, port } = endpoint;
  if (/^[0.:]+$/.test(host)) throw new Refusal(`members cannot connect to ${host}: ${FORMS}`);

  if (endpoint.isWebSocket) {
    const advice = `Have your proxy pass WebSocket from there to http://127.0.0.1:${PROXIED_PORT}.`;
    return { publicUrl, listen: { webSocketPort: PROXIED_PORT }, advice };
  }
  const listen = isIPv6(host) ? { host: '::' } : {};
  if (port === USUAL_PORT) return { publicUrl, listen };
  if (port < LEAST_OPEN_PORT && !mayOpenAnyPort) {
    const advice = `Only root may open port ${port}, so the hub listens on ${USUAL_PORT}: have your router forward ${port} to that.`;
    return { publicUrl, listen, advice };
  }
  return { publicUrl, listen: { ...listen, port, ...(port === VIEWER_PORT && { viewerPort: 'off' }) } };
}
