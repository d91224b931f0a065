// What a member has accepted. `odin terms` writes one file and the agent another, so they need no lock.
import { join } from 'node:path';
import { z } from 'zod';
import { memberOf } from '../../protocol/roster/members.js';
import { type Roster, rosterSchema } from '../../protocol/roster/roster.js';
import { type Cover, coverOf } from '../../protocol/roster/terms.js';
import { newSecret, readStored, writeStored } from '../storage/stored.js';

const MOST_KEPT = 4;

const answersSchema = z.object({
  /** What `odin terms` printed last. */
  shown: rosterSchema.optional(),
  /** The oldest first. Terms that are staged can be accepted while earlier ones are in force. */
  accepted: z.array(z.object({ id: z.string(), roster: rosterSchema })),
});

const notesSchema = z.object({
  /** Acceptances that later terms have replaced, so that no hub can go back and forth between two. */
  retired: z.array(z.string()),
  /** By acceptance, the members that have left since. Their return is a change. */
  gone: z.record(z.string(), z.array(z.string())),
  /** The members of the latest roster. */
  members: z.array(z.string()),
  staged: rosterSchema.optional(),
});

export type Answers = z.output<typeof answersSchema>;
export type Notes = z.output<typeof notesSchema>;

export interface Ledger {
  answers: Answers;
  notes: Notes;
}

export const answersFile = (data: string): string => join(data, 'terms.json');
export const notesFile = (data: string): string => join(data, 'consent.json');

export function readAnswers(data: string): Answers {
  return readStored(answersFile(data), answersSchema) ?? { accepted: [] };
}

export function readLedger(data: string): Ledger {
  const notes = readStored(notesFile(data), notesSchema) ?? { retired: [], gone: {}, members: [] };
  return { answers: readAnswers(data), notes };
}

export function noteShown(data: string, shown: Roster): void {
  writeStored(answersFile(data), { ...readAnswers(data), shown } satisfies Answers);
}

export function noteAccepted(data: string, roster: Roster): void {
  const accepted = [...readAnswers(data).accepted, { id: newSecret(), roster }].slice(-MOST_KEPT);
  writeStored(answersFile(data), { shown: roster, accepted } satisfies Answers);
}

function coversOf({ answers, notes }: Ledger, roster: Roster): Cover[] {
  return answers.accepted.map(({ id, roster: accepted }) => {
    const isVoid = notes.retired.includes(id) || notes.gone[id]?.some((name) => memberOf(roster, name));
    return isVoid ? 'none' : coverOf(accepted, roster);
  });
}

export function consentTo(ledger: Ledger, roster: Roster): Cover {
  const covers = coversOf(ledger, roster);
  return (['whole', 'but-headcount'] as const).find((cover) => covers.includes(cover)) ?? 'none';
}

/** The notes once this roster is in force. */
export function notesUnder(ledger: Ledger, roster: Roster): Notes {
  const { answers, notes } = ledger;
  const covers = coversOf(ledger, roster);
  const cover = consentTo(ledger, roster);
  const inForce = cover === 'none' ? 0 : covers.indexOf(cover);
  const left = notes.members.filter((name) => !memberOf(roster, name));
  const ids = answers.accepted.map(({ id }) => id);
  return {
    ...notes,
    retired: ids.filter((id, index) => index < inForce || notes.retired.includes(id)),
    gone: Object.fromEntries(ids.map((id) => [id, [...new Set([...(notes.gone[id] ?? []), ...left])]])),
    members: roster.members.map(({ name }) => name),
  };
}

/** The terms that concern a member: those in force, and those that the hub has staged since. */
export interface Offer {
  live?: Roster | undefined;
  staged?: Roster | undefined;
}

export function offerTo(name: string, live: Roster | undefined, { staged }: Notes): Offer {
  const isCurrent = staged && staged.version >= (live?.version ?? 0);
  return {
    live: live && memberOf(live, name) && live,
    staged: isCurrent && memberOf(staged, name) ? staged : undefined,
  };
}

/** The terms to accept next, if any wait. Staged terms come first where they take in the live ones. */
export function waitingIn(ledger: Ledger, { live, staged }: Offer): Roster | undefined {
  const waits = (roster: Roster | undefined): roster is Roster =>
    roster !== undefined && consentTo(ledger, roster) !== 'whole';
  if (!waits(live)) return waits(staged) ? staged : undefined;
  return waits(staged) && coverOf(staged, live) !== 'none' ? staged : live;
}
