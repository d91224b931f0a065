// What a member has accepted. `odin terms` writes one file and the agent another, so they need no lock.
import { join } from 'node:path';
import { z } from 'zod';
import { feeds } from '../../../protocol/roster/groups.js';
import { memberOf } from '../../../protocol/roster/members.js';
import { type Roster, rosterSchema } from '../../../protocol/roster/roster.js';
import { type Cover, coverOf, withheldBy } from '../../../protocol/roster/terms.js';
import { newSecret, readStored, writeStored } from '../storage/stored.js';

const answersSchema = z.object({
  /** What `odin terms` printed last. */
  shown: rosterSchema.optional(),
  /** In the order in which they take effect: staged terms can be accepted while earlier ones are in force. */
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
type Acceptance = Answers['accepted'][number];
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

/**
 * Beside the new acceptance, one stays: that of the other terms on offer. So the terms in force go on however
 * often a staged change is amended, and the hub cannot collect acceptances to use one after another.
 */
function answersWith(ledger: Ledger, { live, staged }: Offer, terms: Roster): Answers {
  const fresh = { id: newSecret(), roster: terms };
  const kept = (roster: Roster | undefined): Acceptance[] => {
    const acceptance = roster && acceptanceOf(ledger, roster);
    return acceptance ? [acceptance] : [];
  };
  if (terms !== live) return { shown: terms, accepted: [...kept(live), fresh] };
  const later = kept(staged).filter((acceptance) => acceptance !== acceptanceOf(ledger, live));
  return { shown: terms, accepted: [fresh, ...later] };
}

export function noteAccepted(data: string, ledger: Ledger, offer: Offer, terms: Roster): void {
  writeStored(answersFile(data), answersWith(ledger, offer, terms));
}

function coversOf({ answers, notes }: Ledger, roster: Roster): Cover[] {
  return answers.accepted.map(({ id, roster: accepted }) => {
    const isVoid = notes.retired.includes(id) || notes.gone[id]?.some((name) => memberOf(roster, name));
    return isVoid ? 'none' : coverOf(accepted, roster);
  });
}

function furthestOf(covers: Cover[]): Cover {
  return (['whole', 'part'] as const).find((cover) => covers.includes(cover)) ?? 'none';
}

export function consentTo(ledger: Ledger, roster: Roster): Cover {
  return furthestOf(coversOf(ledger, roster));
}

/** The earliest of those that reach furthest. */
function acceptanceOf(ledger: Ledger, roster: Roster): Acceptance | undefined {
  const covers = coversOf(ledger, roster);
  const cover = furthestOf(covers);
  return cover === 'none' ? undefined : ledger.answers.accepted[covers.indexOf(cover)];
}

/**
 * The channels that a member keeps back under a roster. Only the acceptance in force counts: with a second,
 * the hub could move the member to and fro between two groups that it had accepted.
 */
export function withheldUnder(name: string, ledger: Ledger, roster: Roster): string[] {
  const accepted = acceptanceOf(ledger, roster)?.roster;
  const withheld = accepted && withheldBy(name, accepted, roster);
  return roster.channels
    .filter((channel) => feeds(name, channel) && (withheld?.includes(channel.name) ?? true))
    .map((channel) => channel.name);
}

/** Members that have left since the last acceptance, and that this roster lists again. */
export function returnedIn({ answers, notes }: Ledger, roster: Roster): string[] {
  const last = answers.accepted.at(-1);
  const gone = (last && notes.gone[last.id]) ?? [];
  return gone.filter((name) => memberOf(roster, name));
}

/** The notes once this roster is in force. */
export function notesUnder(ledger: Ledger, roster: Roster): Notes {
  const { answers, notes } = ledger;
  const acceptance = acceptanceOf(ledger, roster);
  const inForce = acceptance ? answers.accepted.indexOf(acceptance) : 0;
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

/**
 * The terms to accept next, if any wait. Staged terms come first where they take in the live ones.
 * Live terms that differ only in other members' groups ask nothing of this one.
 */
export function waitingIn(name: string, ledger: Ledger, { live, staged }: Offer): Roster | undefined {
  const next = staged && consentTo(ledger, staged) !== 'whole' ? staged : undefined;
  if (!live) return next;
  const isOut = consentTo(ledger, live) === 'none';
  if (staged && coverOf(staged, live) !== 'none') return next ?? (isOut ? live : undefined);
  return isOut || withheldUnder(name, ledger, live).length > 0 ? live : next;
}
