import { z } from 'zod';

const MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 };

/** Node's timers overflow a little past 24 days. */
const LONGEST = 24 * 86_400_000;

export const DURATION_RULE =
  'a duration is a number and a unit, such as 500ms, 10s, 5m, 2h or 7d (24d at most)';

/** Milliseconds, or undefined if the text is no duration. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*(ms|s|min|m|h|d)$/.exec(text.trim().toLowerCase()) ?? [];
  const ms = Number(amount) * (MS[unit ?? ''] ?? Number.NaN);
  return ms <= LONGEST ? Math.round(ms) : undefined;
}

export const durationSchema = z.string(DURATION_RULE).transform((text, context) => {
  const ms = parseDuration(text);
  if (ms === undefined) context.addIssue({ code: 'custom', message: DURATION_RULE });
  return ms ?? z.NEVER;
});
