// How `odin sensors` shows readings.
import { spanOf } from '../../protocol/roster/words.js';
import type { ChannelReading } from '../../sensors/inputs.js';

const figure = (value: number): string => String(Number(value.toPrecision(6)));

const figureOr = (value: number | null): string => (value === null ? '?' : figure(value));

function averageText({ window, latest }: NonNullable<ChannelReading['average']>): string {
  const mean = `mean over ${spanOf(window)}`;
  return latest === undefined ? `a round takes the ${mean}` : `${mean}; now ${figureOr(latest)}`;
}

function textOf({ value, unit, clampedTo, method, isLocal, terms, average }: ChannelReading): string {
  const notes = average ? [averageText(average)] : [];
  if (method) notes.push(`${method} of ${terms.map((term) => figureOr(term.value)).join(', ')}`);
  if (terms.some(({ isOffline }) => isOffline)) notes.push('whenOffline applies');
  if (clampedTo !== undefined) notes.push(`counts as ${figure(clampedTo)}`);
  if (isLocal) notes.push('stays on this node');
  const shown = value === null ? 'no reading' : `${figure(value)} ${unit}`.trim();
  return notes.length > 0 ? `${shown} (${notes.join('; ')})` : shown;
}

export function lineOf(survey: ChannelReading[]): string {
  return survey.map((reading) => `${reading.channel}: ${textOf(reading)}`).join('   ');
}

/** Past `readings` and `units`, a key is there only if some channel has something to put in it. */
export function jsonOf(survey: ChannelReading[]): Record<string, unknown> {
  function byChannel(pick: (reading: ChannelReading) => unknown): object | undefined {
    const entries = survey
      .map((reading) => [reading.channel, pick(reading)])
      .filter(([, it]) => it !== undefined);
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }
  return {
    readings: byChannel(({ value }) => value) ?? {},
    units: byChannel(({ unit }) => unit) ?? {},
    terms: byChannel(({ method, terms }) => method && terms.map(({ value }) => value)),
    clampedTo: byChannel(({ clampedTo }) => clampedTo),
    averages: byChannel(
      ({ average }) => average && { seconds: average.window / 1000, latest: average.latest },
    ),
    local: byChannel(({ isLocal }) => isLocal),
    reasons: byChannel(
      ({ terms, average }) =>
        terms.flatMap(({ sensor, reason }) => (reason ? `${sensor}: ${reason}` : [])).join('; ') ||
        average?.reason,
    ),
  };
}
