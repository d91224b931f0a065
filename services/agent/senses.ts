import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../input/refusal.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { type Channels, channelsByName } from '../../sensors/feeds.js';
import { type ChannelReading, type InputOptions, type Inputs, startInputs } from '../../sensors/inputs.js';

function feeding<T extends { feeds: Record<string, string> }>(entries: T[], channels: Channels): T[] {
  return entries.flatMap((entry) => {
    const feeds = Object.entries(entry.feeds).filter(([channel]) => Object.hasOwn(channels, channel));
    return feeds.length > 0 ? { ...entry, feeds: Object.fromEntries(feeds) } : [];
  });
}

/** The node's sensors, started for the roster's channels, and again whenever those change. */
export class Senses {
  private inputs: Inputs | undefined;
  private channels: Channels | undefined;
  private isStopped = false;
  private changes: Promise<void> = Promise.resolve();

  constructor(private readonly options: Omit<InputOptions, 'channels'>) {}

  survey(): ChannelReading[] {
    return this.inputs?.survey() ?? [];
  }

  /** A misfit with the first roster is a refusal. A later edit to the network must not stop the node. */
  adopt(roster: Roster): Promise<void> {
    const channels = channelsByName(roster.channels);
    if (this.isStopped || isDeepStrictEqual(channels, this.channels)) return this.changes;
    const isFirst = this.channels === undefined;
    this.channels = channels;
    // A reading in the old unit must not enter a round under the new one.
    const earlier = this.inputs;
    this.inputs = undefined;
    this.changes = this.changes.then(async () => {
      await earlier?.stop();
      const inputs = await (isFirst ? startInputs({ ...this.options, channels }) : this.restart(channels));
      if (this.channels === channels) this.inputs = inputs;
      else await inputs?.stop();
    });
    return this.changes;
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.changes.catch(() => {});
    await this.inputs?.stop();
  }

  private async restart(channels: Channels): Promise<Inputs | undefined> {
    const { sensors, custom = [], log } = this.options;
    for (const channel of new Set([...sensors, ...custom].flatMap(({ feeds }) => Object.keys(feeds)))) {
      if (!Object.hasOwn(channels, channel))
        log.warn(`the network no longer has the channel "${channel}": remove its feed`);
    }
    try {
      return await startInputs({
        ...this.options,
        channels,
        sensors: feeding(sensors, channels),
        custom: feeding(custom, channels),
      });
    } catch (error) {
      log.error(`the sensors do not fit the new roster, so this node has no readings: ${messageOf(error)}`);
      return undefined;
    }
  }
}
