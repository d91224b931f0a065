// A topic on the household's own broker, as Zigbee2MQTT, Tasmota and ESPHome publish them.
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { z } from 'zod';
import { parseNumber } from '../../input/number.js';
import { Refusal } from '../../input/refusal.js';
import { defineDriver, NoReading } from '../driver.js';

const SWITCH_WORDS = new Map([
  ['on', 1],
  ['true', 1],
  ['off', 0],
  ['false', 0],
]);

/** The machine that a URL names. One broker often listens on several ports, so a remote one's do not count. */
function brokerOf(text: string): string {
  if (!URL.canParse(text)) return text;
  const url = new URL(text);
  const host = url.hostname.toLowerCase().replace(/\.local$/, '');
  const isHere = /^(localhost|127\.[\d.]+|\[::1\])$/.test(host) || host === hostname().toLowerCase();
  return isHere ? `localhost:${url.port || (url.protocol === 'mqtts:' ? 8883 : 1883)}` : host;
}

function numberOf(value: unknown): number | undefined {
  if (typeof value === 'object') return undefined;
  const text = String(value).trim().toLowerCase();
  return SWITCH_WORDS.get(text) ?? parseNumber(text);
}

/** Undefined if the JSON has nothing there. Text that is no JSON, such as "offline", comes back as null. */
function pick(text: string, path: string): unknown {
  try {
    const keys = path.replace(/^\$/, '').match(/[^.[\]]+/g) ?? [];
    return keys.reduce<unknown>(
      (node, key) => (node as Record<string, unknown> | undefined)?.[key],
      JSON.parse(text),
    );
  } catch {
    return null;
  }
}

export const mqtt = defineDriver(
  'mqtt',
  {
    url: z.url({ protocol: /^mqtts?$/, error: 'a broker URL looks like mqtt://localhost:1883' }),
    topic: z.string().regex(/^[^+#]+$/, "a topic names one device's messages, so it has no + or #"),
    path: z.string().min(1).optional(),
    unit: z.string().default(''),
    username: z.string().optional(),
    password: z.string().optional(),
    passwordFile: z.string().min(1).optional(),
  },
  async (options, { ports, baseDir, sharedBrokers, warn }) => {
    const { url, topic, path, unit, username, passwordFile } = options;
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
    if (sharedBrokers.map(brokerOf).includes(brokerOf(url))) {
      warn(
        `${topic} is on the network's shared broker, where others could read it: use a broker of your own`,
      );
    }

    /** What the newest message that has not been read yet held. */
    let news: unknown;
    let unsubscribe: (() => Promise<void>) | undefined;
    return {
      name: `mqtt ${topic}${path ? ` ${path}` : ''}`,
      quantities: { value: unit },
      interval: 250,
      maxAge: 15 * 60_000,
      start() {
        unsubscribe = ports.subscribe({ url, topic, username, password }, (payload, retained) => {
          // A retained message has no age: its sender may have died long ago.
          if (retained) return;
          const held = path ? pick(payload.toString(), path) : payload.toString();
          if (held !== undefined) news = held;
        });
      },
      read() {
        if (news === undefined) return undefined;
        const value = numberOf(news);
        news = undefined;
        if (value !== undefined) return { value };
        throw new NoReading(
          'the last message held no number: check the device, and that `path` leads to one',
        );
      },
      stop: () => unsubscribe?.(),
    };
  },
);
