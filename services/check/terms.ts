// `odin check` for a member's terms: what waits, what it withholds, and what has lately gone against it.
import { lackOf } from '../../protocol/roster/exposure.js';
import { noticeOf } from '../lib/consent/guard.js';
import { adviceOn } from '../lib/consent/notice.js';
import { consentOf } from '../lib/consent/operator.js';
import { recentSetbacks } from '../lib/consent/setbacks.js';
import type { NodeConfig } from '../lib/settings/node-config.js';
import { ok, problem, type Verdict, warning } from './verdict.js';

/** For a node that has a roster. */
export function* checkTerms(config: NodeConfig): Generator<Verdict> {
  try {
    const { store, ledger, live } = consentOf(config);
    if (config.consent === 'ask') {
      const notice = noticeOf(store.name, ledger, store.roster);
      const advice = adviceOn(notice);
      const isHeldUp = notice.waiting && (!notice.takesPart || notice.withholds);
      yield advice ? (isHeldUp ? problem : warning)(advice) : ok('no terms are waiting');
    }
    const lack = live && lackOf(live);
    if (lack) yield warning(lack);
  } catch (error) {
    yield problem(error);
  }
  yield* recentSetbacks(config.data).map((text) => warning(text));
}
