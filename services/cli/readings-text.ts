// How `odin sensors` shows readings.
import type { ChannelReading } from '../../sensors/inputs.js';

const figure = (value: number): string => String(Number(value.toPrecision(6)));

function textOf({ value, unit, clampedTo, method, isLocal, terms }: ChannelReading): string {
  const notes = [];
  if (method)
    notes.push(
      `${method} of ${terms.map((term) => (term.value === null ? '?' : figure(term.value))).join(', ')}`,
    );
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
    local: byChannel(({ isLocal }) => isLocal),
    reasons: byChannel(
      ({ terms }) =>
        terms.flatMap(({ sensor, reason }) => (reason ? `${sensor}: ${reason}` : [])).join('; ') || undefined,
    ),
  };
}
