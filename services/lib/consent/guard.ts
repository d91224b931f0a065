// The member's own check of each roster. It trusts nothing of the hub but what `odin terms` has shown.
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { messageOf } from '../../../input/refusal.js';
import { memberOf } from '../../../protocol/roster/members.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { codeOf } from '../../../protocol/roster/terms.js';
import { throttle } from '../reporting/throttle.js';
import { stampOf, writeStored } from '../storage/stored.js';
import {
  answersFile,
  consentTo,
  type Ledger,
  type Notes,
  notesFile,
  notesUnder,
  offerTo,
  readAnswers,
  readLedger,
  waitingIn,
  withheldUnder,
} from './ledger.js';
import { adviceOn, type Notice } from './notice.js';
import { changesInBrief } from './terms-text.js';

const POLL_MS = 250;

/** How far a member takes part under a roster. */
export type Judgement = 'whole' | 'none' | { withheld: string[] };

export interface Guard {
  /** Comes before the node does anything under a roster. */
  judge(roster: Roster): Judgement;
  onStaged(roster: Roster | undefined): void;
  stop(): void;
}

interface GuardOptions {
  name: string;
  data: string;
  log: Logger;
  onNotice(notice: Notice): void;
  /** The roster in force is to be judged again. */
  onAnswer(): void;
}

/** For `consent: auto`. `last` is the roster of the agent's earlier run. */
export function warningGuard(
  last: Roster | undefined,
  { name, log }: Pick<GuardOptions, 'name' | 'log'>,
): Guard {
  let before = last;
  return {
    judge(roster) {
      const changes = before && before !== roster && memberOf(before, name) && changesInBrief(before, roster);
      if (changes && memberOf(roster, name)) {
        log.warn(
          `the network's terms have changed, and this node goes along unasked: ${changes}. ` +
            '"odin terms" shows them, and "consent: ask" in node.yaml makes it wait for you',
        );
      }
      before = roster;
      return 'whole';
    },
    onStaged() {},
    stop() {},
  };
}

/** How a member that asks stands to the roster in force, and to what is staged. */
export function noticeOf(name: string, ledger: Ledger, roster: Roster | undefined): Notice {
  const { live, staged } = offerTo(name, roster, ledger.notes);
  const takesPart = !live || consentTo(ledger, live) !== 'none';
  const withholds = live && takesPart ? withheldUnder(name, ledger, live) : [];
  return {
    waiting: waitingIn(name, ledger, { live, staged }) !== undefined,
    takesPart,
    accepted: staged && consentTo(ledger, staged) === 'whole' ? codeOf(staged) : null,
    ...(withholds.length > 0 && { withholds }),
  };
}

/** For `consent: ask`. */
export function askingGuard({ name, data, log, onNotice, onAnswer }: GuardOptions): Guard {
  // Taken before the file is read, so that no answer can fall between the two.
  let stamp = stampOf(answersFile(data));
  const ledger: Ledger = readLedger(data);
  const mayLog = throttle();
  let live: Roster | undefined;
  let saved: Notes | undefined;
  let told: Notice | undefined;
  let said: string | undefined;

  function save(): void {
    if (isDeepStrictEqual(ledger.notes, saved)) return;
    try {
      writeStored(notesFile(data), ledger.notes);
      saved = ledger.notes;
    } catch (error) {
      if (mayLog('notes')) log.error(messageOf(error));
    }
  }

  /** Once for each set of terms, however often the hub amends what it has staged meanwhile. */
  function say(roster: Roster, notice: Notice): void {
    const advice = adviceOn(notice);
    const isAboutLive = !notice.takesPart || notice.withholds;
    const news = advice && `${advice} ${codeOf((!isAboutLive && ledger.notes.staged) || roster)}`;
    if (news === said) return;
    said = news;
    if (!advice) log.info('no terms are waiting');
    else log.warn(`${notice.takesPart ? '' : 'it takes no part: '}${advice}`);
  }

  function review(roster: Roster): Judgement {
    ledger.notes = notesUnder(ledger, roster);
    save();
    const notice = noticeOf(name, ledger, roster);
    say(roster, notice);
    if (!isDeepStrictEqual(notice, told)) onNotice(notice);
    told = notice;
    if (!notice.takesPart) return 'none';
    return notice.withholds ? { withheld: notice.withholds } : 'whole';
  }

  function poll(): void {
    // Notes that could not be written must reach the disk before a restart, or used-up terms would count again.
    if (live) save();
    const latest = stampOf(answersFile(data));
    if (latest === stamp) return;
    stamp = latest;
    const before = ledger.answers.accepted;
    try {
      ledger.answers = readAnswers(data);
    } catch (error) {
      log.error(messageOf(error));
    }
    if (live && !isDeepStrictEqual(before, ledger.answers.accepted)) onAnswer();
  }

  const timer = setInterval(poll, POLL_MS);
  return {
    judge(roster) {
      live = roster;
      return review(roster);
    },
    onStaged(staged) {
      const { staged: _, ...rest } = ledger.notes;
      ledger.notes = staged ? { ...rest, staged } : rest;
      if (live) review(live);
    },
    stop: () => clearInterval(timer),
  };
}
