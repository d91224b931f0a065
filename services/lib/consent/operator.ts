// What `odin terms` does, on the member's own machine.
import { pino } from 'pino';
import { Refusal } from '../../../input/refusal.js';
import { exposureOf } from '../../../protocol/roster/exposure.js';
import { hasDealer, memberOf, neighboursOf } from '../../../protocol/roster/members.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { codeOf, keyOf, topologiesOf } from '../../../protocol/roster/terms.js';
import { storedIdentity } from '../enrolment/identity.js';
import { localKeyMaker } from '../enrolment/key-maker.js';
import { boxKeyOf, type KeyStore, nextSecretsOf, signKeyOf } from '../enrolment/key-store.js';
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
import { changesOf, termsText } from './terms-text.js';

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
  return { store, ledger, live, staged, waiting: waitingIn(ledger, { live, staged }) };
}

/** Equal codes prove nothing if the hub has told everyone the same lie about this member's keys. */
async function checkOwnKeys(roster: Roster, store: KeyStore, data: string): Promise<void> {
  const listed = memberOf(roster, store.name);
  if (listed && keyOf(roster, listed) === signKeyOf(store)) return;
  const secrets = [store.secrets, nextSecretsOf(store, data)].find(
    (each) => each && boxKeyOf(each) === listed?.boxKey,
  );
  if (listed && secrets && keyOf(roster, listed) !== listed.signKey) {
    if (roster.committee || hasDealer(roster)) return;
    if ((await localKeyMaker.suiteKeys(bytesOf(secrets.seed)))[roster.suite] === listed.suiteKey) return;
  }
  throw new Refusal(
    `these terms list ${store.name} with keys that are not this node's, so it cannot accept them: ask the hub's operator for a new invitation`,
  );
}

async function currentTerms(config: NodeConfig): Promise<Standing & { terms: Roster }> {
  const standing = consentOf(config);
  const terms = standing.waiting ?? standing.staged ?? standing.live;
  if (!terms)
    throw new Refusal('no terms with this node in them have come yet: start "odin agent", and try again');
  await checkOwnKeys(terms, standing.store, config.data);
  return { ...standing, terms };
}

function exposureText(terms: Roster, name: string): string[] {
  const neighbours = neighboursOf(terms, name).map((member) => member.name);
  return [
    ...exposureOf(terms),
    ...(neighbours.length > 0 ? [`This member exchanges with ${neighbours.join(', ')}.`] : []),
    ...(neighbours.length > 0 &&
    neighbours.length < terms.members.length - 1 &&
    topologiesOf(terms).includes('overlay')
      ? ['As members leave, any other can take the place of these, and you are not asked.']
      : []),
    'One person who runs several of the members counts as several, so make sure that you know who runs each.',
  ];
}

function stateText(
  { consent }: NodeConfig,
  { terms, waiting, live, staged }: Standing & { terms: Roster },
): string {
  if (consent === 'auto')
    return 'This node goes along with any terms, unasked. To decide for yourself, set "consent: ask" in node.yaml.';
  if (!waiting)
    return terms === live
      ? 'You have accepted these terms.'
      : 'You have accepted these terms, and they wait for other members.';
  const more = terms === live && staged ? ' The hub has staged later ones too: look again afterwards.' : '';
  return `These terms wait for you. If your neighbours see the same code, run "odin terms --accept".${more}`;
}

const section = (title: string, lines: string[]): string =>
  [title, ...lines.map((line) => `  ${line}`)].join('\n');

export async function showTerms(config: NodeConfig): Promise<string> {
  const standing = await currentTerms(config);
  const { terms, live, store, ledger } = standing;
  const last = ledger.answers.accepted.at(-1)?.roster;
  const changes = [
    ...(last ? changesOf(last, terms) : ['Everything: you have accepted no terms yet.']),
    ...returnedIn(ledger, terms).map((name) => `member ${name} had left, and is back`),
  ];
  const isBack = standing.waiting ? 'The terms were different in between.' : 'Nothing.';
  noteShown(config.data, terms);
  return [
    section(terms === live ? 'The terms in force' : 'The terms that the hub has staged', termsText(terms)),
    section('Changed since you last accepted', changes.length > 0 ? changes : [isBack]),
    section(`What it would take to read ${store.name}`, exposureText(terms, store.name)),
    stateText(config, standing),
    `Code: ${codeOf(terms)}\n`,
  ].join('\n\n');
}

export async function acceptTerms(config: NodeConfig): Promise<string> {
  const { terms, ledger, live, staged } = await currentTerms(config);
  const { shown } = ledger.answers;
  if (!shown) throw new Refusal('no terms have been shown here: run "odin terms" first');
  if (codeOf(shown) !== codeOf(terms))
    throw new Refusal(
      'the terms have changed since they were shown, and nothing is accepted: run "odin terms" again',
    );
  if (consentTo(ledger, terms) !== 'whole') noteAccepted(config.data, ledger, { live, staged }, terms);
  const more = consentOf(config).waiting ? 'Later terms are staged too: run "odin terms" again.\n' : '';
  return `Accepted the terms with the code ${codeOf(terms)}.\n${more}`;
}
