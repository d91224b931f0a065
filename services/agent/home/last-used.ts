// What the agent put into its latest round. That is private, so it stays in memory, and is told only
// through a socket in the data folder that its owner alone may open.
import { once } from 'node:events';
import { chmodSync, closeSync, openSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { messageOf, Refusal } from '../../../input/refusal.js';
import type { ChannelReading } from '../../../sensors/inputs.js';

export interface Used {
  round: number;
  secondsAgo: number;
  survey: ChannelReading[];
}

export interface LastUsed {
  set(round: number, survey: ChannelReading[]): void;
  stop(): Promise<void>;
}

const SOCKET = 'agent.sock';
const ANSWER_MS = 5000;

/** The system cuts a socket's path short at about this many bytes. */
const LONGEST_PATH = 100;

/** A longer path goes by way of the open folder. */
function addressIn(data: string): { path: string; release(): void } {
  const path = join(data, SOCKET);
  if (Buffer.byteLength(path) <= LONGEST_PATH) return { path, release() {} };
  const folder = openSync(data, 'r');
  return { path: `/proc/self/fd/${folder}/${SOCKET}`, release: () => closeSync(folder) };
}

/** A folder that takes no socket costs this view, and nothing else. */
export async function serveLastUsed(data: string, log: Logger): Promise<LastUsed> {
  let latest: { round: number; at: number; survey: ChannelReading[] } | undefined;
  let address: ReturnType<typeof addressIn> | undefined;

  function answer(): Used | null {
    if (!latest) return null;
    const { round, at, survey } = latest;
    return { round, secondsAgo: Math.round((performance.now() - at) / 1000), survey };
  }

  const server = createServer((socket) => {
    socket.on('error', () => {}).end(JSON.stringify(answer()), () => socket.destroy());
  });
  try {
    address = addressIn(data);
    // An agent that was killed leaves its socket behind.
    rmSync(address.path, { force: true });
    await once(server.listen(address.path), 'listening');
    chmodSync(address.path, 0o600);
  } catch (error) {
    server.close();
    log.warn(`"odin sensors used" will not work, as ${data} takes no socket: ${messageOf(error)}`);
  }
  return {
    set(round, survey) {
      latest = { round, at: performance.now(), survey };
    },
    async stop() {
      server.close();
      address?.release();
    },
  };
}

/** Null before the agent's first round with readings. */
export async function askLastUsed(data: string): Promise<Used | null> {
  let address: ReturnType<typeof addressIn> | undefined;
  try {
    address = addressIn(data);
    const socket = connect({ path: address.path, signal: AbortSignal.timeout(ANSWER_MS) });
    return JSON.parse(Buffer.concat(await socket.toArray()).toString());
  } catch (error) {
    throw new Refusal(
      (error as NodeJS.ErrnoException).code === 'EACCES'
        ? `only the agent's own user may ask it: run this as the owner of ${data}`
        : `no agent answers in ${data}: start it, or name its folder with --data`,
    );
  } finally {
    address?.release();
  }
}
