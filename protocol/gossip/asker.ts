import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import type { Link } from '../link/links.js';
import type { Id } from '../link/messages.js';
import type { Plain } from '../roster/channel.js';
import { type Asked, ask } from './comparison.js';
import type { Context, Standing } from './context.js';
import type { Message } from './messages.js';
import { comparisonOf } from './question.js';
import { type Limit, scaled } from './thresholds.js';

export interface Query {
  rule: number;
  limit: Limit;
}

interface Attempt {
  id: Id;
  asked: Asked[];
  sent: Buffer;
}

/**
 * Puts one question, for all rules, to a neighbour. If that one fails, the next gets the same standing
 * and thresholds, so that a second answer could tell nothing new.
 */
export class Asker {
  private readonly attempts = new Map<Link, Attempt>();
  private readonly declined = new Set<Link>();

  constructor(
    private readonly context: Context,
    private readonly standing: Required<Standing>,
    private readonly queries: Query[],
  ) {}

  private get helper(): Link | undefined {
    const { links, transfers } = this.context;
    const able = links.all.filter((link) => links.isUsable(link) && !this.declined.has(link));
    return able.find((link) => transfers.toAsk(link)) ?? able[0];
  }

  get hasWork(): boolean {
    const { helper } = this;
    const { transfers } = this.context;
    if (!helper || this.attempts.has(helper)) return false;
    return transfers.toAsk(helper) !== undefined || !transfers.hasBegun(helper);
  }

  work(): void {
    const { helper } = this;
    if (!helper) return;
    try {
      this.put(helper);
    } catch (error) {
      this.declined.add(helper);
      this.context.links.dropFor(error, helper.name, 'malformed');
    }
  }

  tick(): void {
    const { helper } = this;
    const attempt = helper && this.attempts.get(helper);
    if (helper && attempt) this.context.links.retry(helper, attempt.sent);
  }

  forget(link: Link): void {
    this.attempts.delete(link);
  }

  /** One bit for each query, if this message brings them. */
  receive(link: Link, message: Message<'answer' | 'decline'>): boolean[] | undefined {
    const attempt = this.attempts.get(link);
    if (attempt?.id !== message.id) return undefined;
    this.attempts.delete(link);
    if (message.kind === 'decline' && message.cause === 'no-base') this.context.transfers.forgetAsking(link);
    else this.declined.add(link);
    if (message.kind === 'decline') return undefined;
    if (message.circuits.length !== attempt.asked.length) throw new Refusal('the answer is to other rules');
    try {
      return attempt.asked.map(({ read }, i) => read(at(message.circuits, i)));
    } catch (error) {
      // The fault may be in the base transfers, which would spoil every later answer too.
      this.context.transfers.forgetAsking(link);
      throw error;
    }
  }

  private put(helper: Link): void {
    const { links, transfers, capsules } = this.context;
    const base = transfers.toAsk(helper);
    if (!base) {
      transfers.begin(helper);
      return;
    }
    const { state, mix, held } = this.standing;
    const { exponent } = state;
    const id = links.newId();
    const rules = this.queries.map(({ rule, limit }) => {
      const comparison = comparisonOf(this.context, rule, exponent, [
        helper.ownId,
        helper.peerId,
        base.id,
        id,
      ]);
      const numerator = at(state.numerators, comparison.lane);
      // A total's limit is a fraction, so the denominator is multiplied in here.
      const threshold = scaled(limit, at(state.denominators, comparison.lane)) as Plain;
      return { rule, ...ask(comparison, base.pairs, { threshold, numerator, denominator: 1n }) };
    });
    const handed = capsules.handOn(held, helper.index);
    const sent = links.send(helper, { kind: 'question', id, base: base.id, mix, exponent, handed, rules });
    this.attempts.set(helper, { id, asked: rules, sent });
  }
}
