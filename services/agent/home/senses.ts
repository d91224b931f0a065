import { isDeepStrictEqual } from 'node:util';
import type { Roster } from '../../../protocol/roster/roster.js';
import { type Channels, channelsByName } from '../../../sensors/feeds.js';
import { type ChannelReading, type InputOptions, type Inputs, startInputs } from '../../../sensors/inputs.js';
import { watchedBy } from '../../../sensors/outputs/condition.js';

const CHANGING = "the channel's unit or average is changing, which costs a round";

/** The node's sensors: started for the first roster's channels, and led to each later one's. */
export class Senses {
  private inputs: Inputs | undefined;
  private starting: Promise<void> | undefined;
  /** Of the newest roster, which may not be in force yet. */
  private channels: Channels = {};
  /** Channels that began as the node's own. No later roster draws them into a round. */
  private local: string[] = [];
  /** Channels with another unit or average than in the roster in force. */
  private readonly changing = new Set<string>();
  private isStopped = false;

  constructor(private readonly options: Omit<InputOptions, 'channels'>) {}

  /** For the node's own outputs, which go by the present reading and never by a mean. */
  sample(): Record<string, number> {
    return this.inputs?.sample() ?? {};
  }

  /** For a round, which must take none that `isLocal`. */
  survey(): ChannelReading[] {
    return (this.inputs?.surveyForRound() ?? []).map((reading) => {
      if (reading.isLocal || !this.changing.has(reading.channel)) return reading;
      const terms = reading.terms.map((term) => ({ ...term, value: null, reason: CHANGING }));
      return { ...reading, value: null, clampedTo: undefined, average: undefined, terms };
    });
  }

  /** A misfit with the first roster is a refusal. A later edit to the network must not stop the node. */
  async adopt(roster: Roster): Promise<void> {
    const channels = channelsByName(roster.channels);
    if (this.isStopped) return;
    this.starting ??= this.start(channels);
    await this.starting.catch((error: unknown) => {
      // A later roster may fit.
      this.starting = undefined;
      throw error;
    });
    if (this.inputs && !isDeepStrictEqual(channels, this.channels)) this.refit(this.inputs, channels);
  }

  onInForce(roster: Roster): void {
    if (isDeepStrictEqual(channelsByName(roster.channels), this.channels)) this.changing.clear();
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.starting?.catch(() => {});
    await this.inputs?.stop();
  }

  private async start(channels: Channels): Promise<void> {
    this.channels = channels;
    this.inputs = await startInputs({ ...this.options, channels });
    this.local = this.inputs.survey().flatMap(({ channel, isLocal }) => (isLocal ? channel : []));
  }

  private refit(inputs: Inputs, channels: Channels): void {
    const { log, outputs = [] } = this.options;
    for (const name of this.local) {
      if (!Object.hasOwn(channels, name) || Object.hasOwn(this.channels, name)) continue;
      log.warn(
        `the network now has a channel "${name}" too, which this node's reading will feed after a restart: rename it in node.yaml to keep it on the node`,
      );
    }
    for (const [name, { unit, average }] of Object.entries(channels)) {
      const old = this.channels[name];
      if (unit !== old?.unit || average !== old?.average) this.changing.add(name);
    }
    this.channels = channels;
    const before = inputs.units;
    inputs.refit(Object.fromEntries(Object.entries(channels).filter(([name]) => !this.local.includes(name))));
    for (const [name, unit] of Object.entries(inputs.units)) {
      if (unit !== before[name] && watchedBy(outputs).includes(name))
        log.warn(`"${name}" is now in ${unit}, and was in ${before[name]}: check the numbers under onlyIf`);
    }
  }
}
