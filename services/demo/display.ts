import { styleText } from 'node:util';
import { type BrokerTarget, endpointsOf } from '../../broker/client/target.js';
import { topicsOf } from '../../broker/topics.js';
import { settingsOf } from '../../config/network.js';
import { harmless, plainText } from '../../input/text.js';
import { at } from '../../protocol/crypto/bytes.js';
import { type DecisionRecord, payloadOf } from '../../protocol/record.js';
import { seatsOf } from '../../protocol/roster/members.js';
import { questionOf } from '../../protocol/roster/words.js';
import { DEMO } from './network.js';
import type { Plan } from './plan.js';

export interface Display {
  /** What is running, and how to follow it. */
  introduce(target: BrokerTarget, pageUrl: string | undefined): void;
  round(records: DecisionRecord[], time: string | undefined): void;
}

/** Beyond this, the nodes' columns give way to counts. */
const WIDEST_NODES = 64;
const COLOURS = { ON: 'green', OFF: 'blue', None: 'yellow' } as const;

const print = (line: string): void => void process.stdout.write(`${line}\n`);

export function progress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

function introduction(plan: Plan, target: BrokerTarget, pageUrl: string | undefined): string {
  const { names, channel, isVirtual } = plan;
  const { committee, suite, rules } = settingsOf(plan.network);
  const protocol = committee ? `with a committee of ${seatsOf(committee, names.length)}` : `suite ${suite}`;
  const unit = channel.unit ? ` ${channel.unit}` : '';
  const accuracy = committee ? `resolution ${channel.resolution}` : `tolerance ${channel.tolerance}`;
  const follow = endpointsOf(target).map(({ host, port, username }) => {
    const login = username ? ' -u USER -P PASSWORD' : '';
    return `mosquitto_sub -h ${host} -p ${port}${login} -v -t '${topicsOf(DEMO).decision('+', '+')}'`;
  });
  return [
    `ODIN demo: ${names.length} nodes ${isVirtual ? 'on virtual sensors' : 'on a table of readings'}, ${protocol}.`,
    `${questionOf(at(rules, 0), [channel])} Each node learns only that.`,
    `Range ${channel.min} to ${channel.max}${unit}, ${accuracy}${unit}. Ctrl-C ends the demo.`,
    '',
    `Follow the decisions:  ${follow[0]}`,
    ...(pageUrl ? [`Status page:           ${pageUrl}`] : []),
    '',
  ].join('\n');
}

export function jsonDisplay(plan: Plan): Display {
  return {
    introduce: (target, pageUrl) => process.stderr.write(`${introduction(plan, target, pageUrl)}\n`),
    round(records, time) {
      print(records.map((record) => harmless(JSON.stringify({ ...record, time }))).join('\n'));
    },
  };
}

export function tableDisplay(plan: Plan): Display {
  const hasColumns = plan.names.join('  ').length <= WIDEST_NODES;
  const headings = hasColumns ? plan.names : Object.keys(COLOURS);
  const widths = headings.map((heading) => Math.max(heading.length, 4));
  const hasColour = process.stdout.isTTY && process.stdout.hasColors();
  const hasCommittee = plan.network.protocol === 'committee';
  let timeWidth: number | undefined;

  function line(round: string, time: string, cells: string[], ...figures: string[]): string {
    const columns = cells.map((cell, i) => {
      const padded = cell.padEnd(widths[i] ?? 0);
      return hasColour && Object.hasOwn(COLOURS, cell)
        ? styleText(COLOURS[cell as keyof typeof COLOURS], padded)
        : padded;
    });
    const when = timeWidth ? [time.padEnd(timeWidth)] : [];
    return [round.padStart(5), ...when, ...columns, ...figures.map((figure) => figure.padStart(9))].join(
      '  ',
    );
  }

  return {
    introduce: (target, pageUrl) => print(introduction(plan, target, pageUrl)),
    round(records, time) {
      const when = plainText(time ?? '');
      if (timeWidth === undefined) {
        timeWidth = time === undefined ? 0 : Math.max(when.length, 4);
        print(
          line('round', 'time', headings, 'readings', 'error', hasCommittee ? 'chair' : 'exchanges', 'ms'),
        );
      }
      const payloads: string[] = records.map(({ decision }) => payloadOf(decision));
      const counts = headings.map((heading) =>
        String(payloads.filter((payload) => payload === heading).length),
      );
      const most = (key: 'round' | 'contributors' | 'error' | 'exchanges' | 'ms'): string =>
        String(Math.max(...records.map((record) => record[key])));
      const reason = records.find((record) => record.reason)?.reason;
      const chair = records.find(({ partners }) => partners.length > 0)?.partners[0] ?? '';
      const figures = [
        most('contributors'),
        most('error'),
        hasCommittee ? chair : most('exchanges'),
        most('ms'),
      ];
      print(
        line(most('round'), when, hasColumns ? payloads : counts, ...figures) +
          (reason ? `  ${plainText(reason)}` : ''),
      );
    },
  };
}
