// Server-sent events. Each event is the whole view, so a browser that misses some loses nothing.
import type { ServerResponse } from 'node:http';
import { reply } from '../lib/reporting/http.js';
import { pace } from './pace.js';
import type { View } from './view.js';

export const MAX_BROWSERS = 32;

const LEAST_DELAY_MS = 200;

/** A large network's view is sent less often. */
const CHARACTERS_PER_MS = 250;

/** The page takes a longer silence for a lost connection. */
const HEARTBEAT_MS = 5000;

interface Stream {
  join(response: ServerResponse): void;
  onChange(): void;
  close(): void;
}

export function startStream(view: () => View): Stream {
  /** What each browser was last sent. */
  const browsers = new Map<ServerResponse, string>();
  let event = '';

  function send(): void {
    if (browsers.size === 0) return;
    event = `data: ${JSON.stringify(view())}\n\n`;
    for (const [browser, sent] of browsers) {
      if (sent === event || browser.writableNeedDrain) continue;
      browser.write(event);
      browsers.set(browser, event);
    }
  }

  const pacer = pace(send, () => Math.max(LEAST_DELAY_MS, event.length / CHARACTERS_PER_MS));
  const heartbeat = setInterval(() => {
    for (const browser of browsers.keys())
      if (!browser.writableNeedDrain) browser.write('event: beat\ndata:\n\n');
  }, HEARTBEAT_MS);

  return {
    join(response) {
      if (browsers.size >= MAX_BROWSERS) {
        reply(response, 503, `${MAX_BROWSERS} browsers are watching, which is the most; close one\n`);
        return;
      }
      response.writeHead(200, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
      response.on('close', () => browsers.delete(response));
      browsers.set(response, '');
      send();
    },
    onChange: pacer.ask,
    close() {
      pacer.stop();
      clearInterval(heartbeat);
    },
  };
}
