// `odin watch`, live: a table that is drawn again, or a line for each piece of news.
import type { WriteStream } from 'node:tty';
import { type Source, startFeed } from './feed.js';
import type { Focus } from './judge.js';
import { pace } from './pace.js';
import { type Heading, tableOf } from './terminal.js';
import type { Row, RuleView } from './view.js';

const DELAY_MS = 150;

const OPEN_SCREEN = '\x1b[?1049h\x1b[?25l';
const CLOSE_SCREEN = '\x1b[?25h\x1b[?1049l';

export type Report = (rule: Heading, row: Omit<Row, 'history'>) => void;

type Stop = () => Promise<void>;

export function watchTable(source: Source, focus: Focus, terminal: WriteStream): Stop {
  let drawn = '';
  function draw(): void {
    const screen = {
      columns: terminal.columns || 80,
      rows: terminal.rows || 24,
      hasColours: terminal.hasColors(),
    };
    const frame = `\x1b[H${tableOf(feed.view(focus), screen).join('\x1b[K\n')}\x1b[J`;
    if (frame !== drawn) terminal.write(frame);
    drawn = frame;
  }
  const pacer = pace(draw, () => DELAY_MS);
  const feed = startFeed(source, { onChange: pacer.ask });
  terminal.write(OPEN_SCREEN);
  process.once('exit', () => terminal.write(CLOSE_SCREEN));
  terminal.on('resize', () => {
    drawn = '';
    pacer.ask();
  });
  draw();
  return () => {
    pacer.stop();
    return feed.close();
  };
}

/** Reports how things stand, then every record, and every change that comes without one. */
export function watchLines(source: Source, focus: Focus, report: Report): Stop {
  let reported = new Map<string, string>();
  let rules: RuleView[] = [];

  const reportOnce = (before: Map<string, string>, ...[rule, row]: Parameters<Report>): void => {
    const key = `${rule.name}/${row.node}`;
    const news = JSON.stringify([row.state, row.record?.round ?? row.reason]);
    if (before.get(key) !== news) report(rule, row);
    reported.set(key, news);
  };

  function reportChanges(): void {
    const view = feed.view(focus);
    if (view.problem && reported.size === 0) return;
    const before = reported;
    reported = new Map();
    // Scripts match the lines, so what each rule asks goes to the log.
    for (const { name, question } of view.rules) {
      if (question && question !== rules.find((rule) => rule.name === name)?.question)
        source.log.info(`${name}: ${question.replaceAll('\u00a0', ' ')}`);
    }
    rules = view.rules;
    for (const rule of rules) for (const row of rule.rows) reportOnce(before, rule, row);
  }

  const pacer = pace(reportChanges, () => DELAY_MS);
  const feed = startFeed(source, {
    onChange: pacer.ask,
    onRecord(record) {
      const { rule, node, decision, reason } = record;
      if (rule !== (focus.rule ?? rule) || node !== (focus.node ?? node)) return;
      const state = decision === null ? 'unknown' : decision ? 'on' : 'off';
      const heading = rules.find(({ name }) => name === rule) ?? { name: rule };
      reportOnce(reported, heading, { node, state, reason: reason && feed.explain(rule, reason), record });
    },
  });
  return () => {
    pacer.stop();
    return feed.close();
  };
}
