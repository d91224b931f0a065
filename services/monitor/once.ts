// `odin watch --once`: one rule's answer, for a script.
import { Refusal } from '../../input/refusal.js';
import { type Feed, type Source, startFeed } from './feed.js';
import type { Focus } from './judge.js';
import { pace } from './pace.js';
import type { Row, RuleView } from './view.js';

const LOOK_MS = 50;

/** Undefined while there is nothing to tell. */
function ruleOf(feed: Feed, focus: Focus): RuleView | undefined {
  const { network, problem, period, rules, nodes } = feed.view();
  if (problem) return undefined;
  if (feed.otherNetworks.size > 0) {
    const names = [network, ...feed.otherNetworks].sort().join(', ');
    throw new Refusal(`the broker carries several networks (${names}): choose one with --network`);
  }
  const names = rules.map(({ name }) => name).join(', ');
  if (!focus.rule && rules.length > 1)
    throw new Refusal(`${network} has several rules (${names}): choose one with --rule`);
  const [rule] = feed.view(focus).rules;
  // Without a roster, what is missing may yet be heard of.
  const hasRoster = period !== undefined;
  if (hasRoster && !rule) throw new Refusal(`${network} has no such rule; its rules are: ${names || 'none'}`);
  if (hasRoster && focus.node && !nodes.some(({ name }) => name === focus.node)) {
    throw new Refusal(`${network} has no node "${focus.node}": run "odin watch" to see its nodes`);
  }
  return rule?.rows.length ? rule : undefined;
}

/** Whether waiting may still bring an answer: the nodes are starting, or a round is coming in. */
function isAwaited({ answer, rows }: RuleView): boolean {
  const rounds = new Set(rows.flatMap(({ record }) => record?.round ?? []));
  if (answer === 'unknown') return rounds.size === 0 && rows.some((row) => row.isAwaited);
  const isUnanimous = !rows.some(({ state }) => state === 'on') || !rows.some(({ state }) => state === 'off');
  const isRecorded = ({ state, record }: Row): boolean =>
    !record || (state === 'on') === (record.decision === true);
  return !isUnanimous && (rounds.size > 1 || !rows.every(isRecorded));
}

/** Waits at most `timeout` milliseconds. Throws a `Refusal` if there is not even an unknown to report. */
export async function answerOnce(source: Source, focus: Focus, timeout: number): Promise<RuleView> {
  let wake = (): void => {};
  let isLate = false;
  let failures = 0;
  const pacer = pace(
    () => wake(),
    () => LOOK_MS,
  );
  const feed = startFeed(source, { onChange: pacer.ask, onDisconnect: () => failures++ });
  const timer = setTimeout(() => {
    isLate = true;
    wake();
  }, timeout);
  try {
    for (;;) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
      const rule = ruleOf(feed, focus);
      if (rule && !isAwaited(rule)) return rule;
      if (rule && isLate) return { ...rule, answer: rule.answer === 'unknown' ? 'unknown' : 'split' };
      const { problem } = feed.view();
      if (problem && failures >= source.target.urls.length) throw new Refusal(problem);
      if (!isLate) continue;
      const cause =
        'no such decision is on the broker: check --network, --rule and --node, and that the nodes run';
      throw new Refusal(
        `no answer in ${timeout / 1000} s: ${problem ? 'the broker is silent: check its address and any firewall' : cause}`,
      );
    }
  } finally {
    clearTimeout(timer);
    pacer.stop();
    await feed.close();
  }
}
