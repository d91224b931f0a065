// A topic on the household's own broker, as Zigbee2MQTT, Tasmota and ESPHome publish them.
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';
import { defineDriver } from '../driver.js';
import type { Login } from '../ports.js';
import { STANDING } from '../sensor.js';

const MAX_AGE = 15 * 60_000;

const USUAL_PORTS: Record<string, number> = { 'mqtt:': 1883, 'mqtts:': 8883, 'ws:': 80, 'wss:': 443 };

const topicSchema = z.string().regex(/^[^+#]+$/, "a topic names one device's messages, so it has no + or #");

/** The machine that a URL names. One broker often listens on several ports, so a remote one's do not count. */
function brokerOf(text: string): string {
  if (!URL.canParse(text)) return text;
  const url = new URL(text);
  const host = url.hostname.toLowerCase().replace(/\.local$/, '');
  const isHere = /^(localhost|127\.[\d.]+|\[::1\])$/.test(host) || host === hostname().toLowerCase();
  return isHere ? `localhost:${url.port || USUAL_PORTS[url.protocol]}` : host;
}

export const mqtt = defineDriver(
  'mqtt',
  {
    url: z
      .url({ protocol: /^(mqtt|ws)s?$/, error: 'a broker URL looks like mqtt://localhost:1883' })
      .optional(),
    topic: topicSchema,
    path: z.string().min(1).optional(),
    match: z
      .record(
        z.string(),
        z.union([z.string(), z.number(), z.boolean()], 'this is a word, a number, true or false'),
      )
      .optional(),
    availability: topicSchema.optional(),
    whenOffline: z.number().optional(),
    timestamp: z.string().min(1).optional(),
    unit: z.string().default(''),
    username: z.string().optional(),
    password: z.string().optional(),
    passwordFile: z.string().min(1).optional(),
    // The loader checks these two as it does those of `home`, and puts the file's text in place of its path.
    ca: z.string().min(1).optional(),
    fingerprint: z.string().min(1).optional(),
  },
  async (options, { ports, baseDir, sharedBrokers, home, warn }) => {
    const { url, topic, path, match, availability, timestamp, unit, username, passwordFile } = options;
    const { ca, fingerprint } = options;
    if (!path && (match || timestamp))
      throw new Refusal('match and timestamp are for JSON messages: give `path` too');
    if (availability === topic)
      throw new Refusal("availability is a topic of its own, such as the device's will");
    if (options.whenOffline !== undefined && !availability)
      throw new Refusal('whenOffline needs to know when the device is offline: give `availability` too');
    if (passwordFile && options.password !== undefined)
      throw new Refusal('give password or passwordFile, not both');
    const password = passwordFile
      ? await ports.files.read(resolve(baseDir, passwordFile)).then(
          (text) => text.replace(/^\uFEFF|[\r\n]+$/g, ''),
          () => {
            throw new Refusal(
              `cannot read ${resolve(baseDir, passwordFile)}: check passwordFile and its permissions`,
            );
          },
        )
      : options.password;
    const broker: Login | undefined = url === undefined ? home : { url, ca, fingerprint };
    if (!broker) throw new Refusal('it has no broker: give `url`, or name one under `home`');
    const hasOwnLogin = username !== undefined || password !== undefined;
    const login = hasOwnLogin ? { ...broker, isHome: undefined, username, password } : broker;
    if (sharedBrokers.map(brokerOf).includes(brokerOf(login.url))) {
      warn(
        `${topic} is on the network's shared broker, where others could read it: use a broker of your own`,
      );
    }

    const { Device } = await import('../mqtt/device.js');
    const device = new Device({ ...options, maxAge: options.maxAge ?? MAX_AGE }, warn);
    const matched = Object.entries(match ?? {}).map(([key, value]) => `${key}=${value}`);
    let unsubscribe: (() => Promise<void>) | undefined;

    function onMessage(payload: Buffer, isRetained: boolean, from: string): void {
      const text = payload.toString().trim();
      if (availability && from === availability) device.onAvailability(text);
      else device.onMessage(text, isRetained);
    }

    return {
      name: ['mqtt', topic, ...matched, path ?? []].flat().join(' '),
      quantities: { value: unit },
      interval: 250,
      maxAge: MAX_AGE,
      start() {
        const topics = availability ? [availability, topic] : [topic];
        unsubscribe = ports.subscribe({ ...login, topics }, onMessage, () => device.onLinkLost());
      },
      read: () => device.read(),
      [STANDING]: () => device.standing(),
      awaits: () => device.awaits,
      stop: () => unsubscribe?.(),
    };
  },
);
