// What `odin terms` does, on the member's own machine.
import { pino } from 'pino';
import { Refusal } from '../../../input/refusal.js';
import { firstFew } from '../../../input/text.js';
import { hasDealer, memberOf } from '../../../protocol/roster/members.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { codeOf, keyOf } from '../../../protocol/roster/terms.js';
import { storedIdentity } from '../enrolment/identity.js';
import { type KeyMaker, localKeyMaker } from '../enrolment/key-maker.js';
import { boxKeyOf, type KeyStore, nextSecretsOf, signKeyOf } from '../enrolment/key-store.js';
import { newcomersIn } from '../enrolment/newcomers.js';
import { readSigned } from '../enrolment/roster-inbox.js';
import type { NodeConfig } from '../settings/node-config.js';
import { bytesOf } from '../storage/stored.js';
import {
  consentTo,
  type Ledger,
  noteAccepted,
  noteShown,
  offerTo,
  readLedger,
  returnedIn,
  waitingIn,
} from './ledger.js';
import { changesOf, termsText, worstCaseText } from './terms-text.js';

const MOST_INVITED_NAMED = 20;

/** An agent lends its own, or the pairing code would be loaded a second time. */
export type SuiteKeys = KeyMaker['suiteKeys'];

interface Standing {
  store: KeyStore;
  ledger: Ledger;
  live: Roster | undefined;
  staged: Roster | undefined;
  /** The terms to accept next. */
  waiting: Roster | undefined;
}

export function consentOf(config: NodeConfig): Standing {
  const { store } = storedIdentity(config, pino({ enabled: false }));
  const ledger = readLedger(config.data);
  const { live, staged } = offerTo(store.name, store.roster, ledger.notes);
  return { store, ledger, live, staged, waiting: waitingIn(store.name, ledger, { live, staged }) };
}

/** Equal codes prove nothing if the hub has told everyone the same lie about this member's keys. */
async function checkOwnKeys(
  roster: Roster,
  store: KeyStore,
  data: string,
  suiteKeys: SuiteKeys,
): Promise<void> {
  const listed = memberOf(roster, store.name);
  if (listed && keyOf(roster, listed) === signKeyOf(store)) return;
  const secrets = [store.secrets, nextSecretsOf(store, data)].find(
    (each) => each && boxKeyOf(each) === listed?.boxKey,
  );
  if (listed && secrets && keyOf(roster, listed) !== listed.signKey) {
    if (roster.committee || hasDealer(roster)) return;
    if ((await suiteKeys(bytesOf(secrets.seed)))[roster.suite] === listed.suiteKey) return;
  }
  throw new Refusal(
    `these terms list ${store.name} with keys that are not this node's, so it cannot accept them: ask the hub's operator for a new invitation`,
  );
}

async function currentTerms(
  config: NodeConfig,
  suiteKeys: SuiteKeys = localKeyMaker.suiteKeys,
): Promise<Standing & { terms: Roster }> {
  const standing = consentOf(config);
  const terms = standing.waiting ?? standing.staged ?? standing.live;
  if (!terms)
    throw new Refusal('no terms with this node in them have come yet: start "odin agent", and try again');
  await checkOwnKeys(terms, standing.store, config.data, suiteKeys);
  return { ...standing, terms };
}

function stateText(
  { consent }: NodeConfig,
  { terms, waiting, live, staged, ledger }: Standing & { terms: Roster },
): string {
  if (consent === 'auto')
    return 'This node goes along with any terms, unasked. To decide for yourself, set "consent: ask" in node.yaml.';
  if (!waiting && terms !== live) return 'You have accepted these terms, and they wait for other members.';
  if (!waiting && consentTo(ledger, terms) !== 'whole')
    return 'These terms need no answer: your groups are those that you accepted.';
  if (!waiting) return 'You have accepted these terms.';
  const more = terms === live && staged ? ' The hub has staged later ones too: look again afterwards.' : '';
  return `These terms wait for you. If your neighbours see the same code, run "odin terms --accept".${more}`;
}

export interface Section {
  title: string;
  lines: string[];
}

function invitedText({ data }: NodeConfig, terms: Roster): string[] {
  const invited = newcomersIn(readSigned(data)).invited.filter((name) => !memberOf(terms, name));
  if (invited.length === 0) return [];
  return [
    `The hub says that it has invited ${firstFew(invited, MOST_INVITED_NAMED)}.`,
    'Each join changes the terms. To accept only once, wait until all have joined.',
  ];
}

function sectionsOf(config: NodeConfig, standing: Standing & { terms: Roster }): Section[] {
  const { terms, live, store, ledger, waiting } = standing;
  const last = ledger.answers.accepted.at(-1)?.roster;
  const changes = [
    ...(last ? changesOf(last, terms) : ['Everything: you have accepted no terms yet.']),
    ...returnedIn(ledger, terms).map((name) => `member ${name} had left, and is back`),
  ];
  const isBack = waiting ? 'The terms were different in between.' : 'Nothing.';
  return [
    {
      title: terms === live ? 'The terms in force' : 'The terms that the hub has staged',
      lines: termsText(terms),
    },
    { title: 'Changed since you last accepted', lines: changes.length > 0 ? changes : [isBack] },
    { title: 'Yet to join', lines: invitedText(config, terms) },
    {
      title: `The worst case for ${store.name}`,
      lines: worstCaseText(terms, store.name, config.consent === 'ask'),
    },
  ].filter(({ lines }) => lines.length > 0);
}

export interface TermsView {
  sections: Section[];
  code: string;
  state: 'unasked' | 'waiting' | 'in-force' | 'staged';
}

/** For the member's page. It writes nothing, so it does not change what `odin terms --accept` accepts. */
export async function viewTerms(config: NodeConfig, suiteKeys?: SuiteKeys): Promise<TermsView> {
  const standing = await currentTerms(config, suiteKeys);
  const { terms, live, waiting } = standing;
  const accepted = terms === live ? 'in-force' : 'staged';
  const state = config.consent === 'auto' ? 'unasked' : waiting ? 'waiting' : accepted;
  return { sections: sectionsOf(config, standing), code: codeOf(terms), state };
}

export async function showTerms(config: NodeConfig): Promise<string> {
  const standing = await currentTerms(config);
  noteShown(config.data, standing.terms);
  return [
    ...sectionsOf(config, standing).map(({ title, lines }) =>
      [title, ...lines.map((line) => `  ${line}`)].join('\n'),
    ),
    stateText(config, standing),
    `Code: ${codeOf(standing.terms)}\n`,
  ].join('\n\n');
}

/** Accepts the terms with this code, or else those that `odin terms` showed last, if they are still on offer. */
export async function acceptTerms(config: NodeConfig, code?: string, suiteKeys?: SuiteKeys): Promise<string> {
  const { terms, ledger, live, staged } = await currentTerms(config, suiteKeys);
  const { shown } = ledger.answers;
  const seen = code ?? (shown && codeOf(shown));
  if (seen === undefined) throw new Refusal('no terms have been shown here: run "odin terms" first');
  if (seen !== codeOf(terms)) {
    const cure = code === undefined ? 'run "odin terms" again' : 'read them again';
    throw new Refusal(`the terms have changed since they were shown, and nothing is accepted: ${cure}`);
  }
  if (consentTo(ledger, terms) !== 'whole') noteAccepted(config.data, ledger, { live, staged }, terms);
  const more = consentOf(config).waiting ? 'Later terms are staged too: run "odin terms" again.\n' : '';
  return `Accepted the terms with the code ${codeOf(terms)}.\n${more}`;
}
