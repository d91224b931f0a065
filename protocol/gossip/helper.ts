import { at } from '../crypto/bytes.js';
import type { Link } from '../link/links.js';
import type { Id } from '../link/messages.js';
import { answer } from './comparison.js';
import type { Context } from './context.js';
import type { Message } from './messages.js';
import { clauseOf, comparisonOf } from './question.js';
import { fitnessOf } from './settling.js';
import type { Mask } from './update.js';

type Question = Message<'question'>;

/** Garbles for neighbours: once for each asker, rule and round, since free questions would bisect the mean. */
export class Helper {
  /** By name and not by link, since a link begins afresh when its peer restarts. */
  private readonly answered = new Map<string, { id: Id; sent: Buffer }>();

  constructor(private readonly context: Context) {}

  get hasAnswered(): boolean {
    return this.answered.size > 0;
  }

  receive(link: Link, question: Question): void {
    const { links, emit } = this.context;
    const { id } = question;
    const earlier = this.answered.get(link.name);
    if (earlier?.id === id) {
      links.repeat(link, earlier.sent);
      return;
    }
    const isRepeated =
      earlier || new Set(question.rules.map(({ rule }) => rule)).size < question.rules.length;
    const reply: Message = isRepeated
      ? { kind: 'decline', id, cause: 'asked-before' }
      : this.replyTo(link, question);
    const sent = links.send(link, reply);
    if (reply.kind === 'answer') this.answered.set(link.name, { id, sent });
    else emit({ type: 'count', what: 'refusal' });
  }

  private replyTo(
    link: Link,
    { id, base, mix, exponent, handed, rules }: Question,
  ): Message<'answer' | 'decline'> {
    const { keyring, transfers, capsules, links, round, random } = this.context;
    const { roster } = keyring;
    const asked = rules.map(({ rule, columns }) => ({
      columns,
      ...comparisonOf(this.context, rule, exponent, [link.peerId, link.ownId, base, id]),
    }));
    if (rules.some(({ rule }) => fitnessOf(mix, clauseOf(roster, rule), roster).obstacle)) {
      return { kind: 'decline', id, cause: 'no-quorum' };
    }
    const seeds = transfers.toHelp(link, base);
    if (!seeds) return { kind: 'decline', id, cause: 'no-base' };
    let masks: Mask[];
    try {
      masks = capsules.open(handed, round);
    } catch (error) {
      links.dropFor(error, link.name, 'malformed');
      return { kind: 'decline', id, cause: 'unreadable' };
    }
    const circuits = asked.map(({ columns, lane, ...comparison }) =>
      answer(comparison, seeds, { columns, mask: at(masks, lane) }, random),
    );
    return { kind: 'answer', id, circuits };
  }
}
