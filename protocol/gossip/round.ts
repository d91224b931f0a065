import { at } from '../crypto/bytes.js';
import type { Link } from '../link/links.js';
import type { Round } from '../protocol.js';
import type { DecisionRecord } from '../record.js';
import type { Readings } from '../roster/channel.js';
import { NEWEST_FORMAT } from '../roster/limits.js';
import { type Clause, inputOf } from '../roster/rules.js';
import { questionOf } from '../roster/words.js';
import { Asker, type Query } from './asker.js';
import type { Context, Standing } from './context.js';
import { Helper } from './helper.js';
import type { Message } from './messages.js';
import { firstMix, type Mix } from './mix.js';
import { Gossip } from './pairing.js';
import { clauseOf } from './question.js';
import { withWhoIsMissing } from './reasons.js';
import { fitnessOf, isSettled } from './settling.js';
import { limitFor } from './thresholds.js';
import { firstState } from './update.js';

/** The rest of the period is for deciding. */
const GOSSIP_SHARE = 0.7;

/**
 * A line is slow if its timeout is this much of the period. Deciding on it takes one round trip, which is half a
 * timeout. That is safely done in 0.6 of the longest. But a link may have been timed in a busy moment, so there
 * is hope until only a twentieth of the period is left.
 */
const SLOW = { share: 0.1, decidingTimeouts: 0.6, lastShare: 0.95 };

/** What is known of a decision before its answer. */
interface Draft {
  index: number;
  clause: Clause;
  mix: Mix;
  facts: Pick<DecisionRecord, 'contributors' | 'members' | 'error' | 'exchanges' | 'partners'>;
  /** Why no question may be put, if none may. */
  obstacle: string | undefined;
}

type Progress =
  { name: 'mixing' } | { name: 'asking'; asker: Asker; drafts: Draft[] } | { name: 'published' };

function firstStanding({ keyring, random, hysteresis }: Context, readings: Readings): Standing {
  const { roster } = keyring;
  const input = inputOf(roster, readings, (rule) => hysteresis.sideOf(rule).isOn);
  const hasReading = roster.channels.map((_, channel) => input[channel] !== undefined);
  return {
    state: firstState(input),
    mix: firstMix(roster.members.length, keyring.self, hasReading, random(4).readUInt32BE()),
  };
}

export class GossipRound implements Round {
  private readonly gossip: Gossip;
  private readonly helper: Helper;
  private progress: Progress = { name: 'mixing' };
  private verdict: { mix: Mix; isSettled: boolean } | undefined;
  /** Gossip's deadline; infinite once it has passed. */
  deadline: number;
  /** An earlier life of this node may have contributed to this round and asked in it, so this one does neither. */
  private readonly onlyRelays: boolean;

  /** Without `readings`, the node only relays. */
  constructor(
    private readonly context: Context,
    readings: Readings | undefined,
    private readonly startedAt: number,
  ) {
    this.onlyRelays = readings === undefined;
    this.gossip = new Gossip(context, firstStanding(context, readings ?? {}), () => this.isSettled);
    this.helper = new Helper(context);
    this.deadline = startedAt + GOSSIP_SHARE * context.keyring.roster.period;
  }

  private get isClosed(): boolean {
    return this.deadline === Number.POSITIVE_INFINITY;
  }

  /** Nothing is left to do in this round but to help. */
  get isQuiet(): boolean {
    return this.isClosed && this.progress.name === 'published';
  }

  get isSpent(): boolean {
    return this.gossip.hasPaired || this.helper.hasAnswered;
  }

  get hasPublished(): boolean {
    return this.progress.name !== 'mixing';
  }

  private get isSettled(): boolean {
    const { mix } = this.gossip.standing;
    if (this.verdict?.mix !== mix) {
      this.verdict = {
        mix,
        isSettled: isSettled(mix, this.context.keyring.roster, this.context.links.online),
      };
    }
    return this.verdict.isSettled;
  }

  private get canAdvance(): boolean {
    const { progress } = this;
    if (progress.name === 'mixing') return this.isClosed || this.isSettled;
    return progress.name === 'asking' && progress.asker.hasWork;
  }

  get hasWork(): boolean {
    return this.canAdvance || this.gossip.hasWork;
  }

  work(now: number): void {
    if (!this.canAdvance) this.gossip.work();
    else if (this.progress.name === 'asking') this.progress.asker.work();
    else this.ask(now);
  }

  get needsTicks(): boolean {
    return this.progress.name === 'asking' || this.gossip.needsTicks;
  }

  tick(): void {
    this.gossip.tick();
    if (this.progress.name === 'asking') this.progress.asker.tick();
  }

  onPresence(): void {
    this.verdict = undefined;
  }

  review(): void {
    this.gossip.review();
  }

  forget(link: Link): void {
    this.gossip.forget(link);
    if (this.progress.name === 'asking') this.progress.asker.forget(link);
  }

  receive(link: Link, message: Message, now: number): void {
    const { progress } = this;
    if (message.kind === 'question') this.helper.receive(link, message);
    else if (message.kind !== 'answer' && message.kind !== 'decline') this.gossip.receive(link, message);
    else if (progress.name === 'asking') {
      const bits = progress.asker.receive(link, message);
      if (!bits) return;
      this.progress = { name: 'published' };
      for (const [i, draft] of progress.drafts.entries()) this.publish(draft, at(bits, i), now);
    }
  }

  /** On a slow line, a node that has nothing to lose by it goes on mixing while there may be time to decide. */
  onDeadline(now: number): void {
    const { longestTimeout, period } = this.context.links;
    const next = [period - SLOW.decidingTimeouts * longestTimeout, SLOW.lastShare * period]
      .map((offset) => this.startedAt + offset)
      .find((time) => now < time);
    const isSlow = longestTimeout >= SLOW.share * period;
    if (isSlow && next && (this.hasPublished || this.drafts().every(({ obstacle }) => obstacle))) {
      this.deadline = next;
      return;
    }
    this.deadline = Number.POSITIVE_INFINITY;
    this.gossip.close();
  }

  end(now: number): void {
    const { progress } = this;
    this.progress = { name: 'published' };
    if (progress.name === 'asking') {
      for (const draft of progress.drafts)
        this.publish(draft, 'no neighbour answered the question in time', now);
    } else if (progress.name === 'mixing') {
      for (const draft of this.drafts()) this.publish(draft, draft.obstacle ?? 'the round ended early', now);
    }
  }

  private drafts(): Draft[] {
    const { roster } = this.context.keyring;
    const { standing, partners } = this.gossip;
    return roster.rules.map((_, index) => {
      const clause = clauseOf(roster, index);
      const { contributors, error, obstacle } = fitnessOf(standing.mix, clause, roster);
      const facts = {
        contributors,
        members: roster.members.length,
        error,
        exchanges: partners.length,
        partners: [...new Set(partners)].sort(),
      };
      const lateness = this.onlyRelays ? 'this node started during the round' : undefined;
      return { index, clause, mix: standing.mix, facts, obstacle: obstacle ?? lateness };
    });
  }

  private ask(now: number): void {
    const { state, mix, held } = this.gossip.standing;
    const drafts: Draft[] = [];
    const queries: Query[] = [];
    for (const draft of this.drafts()) {
      const limit = draft.obstacle ?? limitFor(this.context, draft.clause, draft.facts.contributors);
      if (typeof limit === 'string') this.publish(draft, limit, now);
      else {
        drafts.push(draft);
        queries.push({ rule: draft.index, limit });
      }
    }
    // A quorum takes exchanges, and so a capsule.
    this.progress =
      held && queries.length > 0
        ? { name: 'asking', asker: new Asker(this.context, { state, mix, held }, queries), drafts }
        : { name: 'published' };
  }

  /** The outcome is a bit, or the reason that there is none. */
  private publish(
    { clause: { rule, source: channel }, mix, facts }: Draft,
    outcome: boolean | string,
    now: number,
  ): void {
    const { round, keyring, links, emit } = this.context;
    const { roster } = keyring;
    let verdict: Pick<DecisionRecord, 'decision' | 'reason'>;
    if (typeof outcome === 'boolean') {
      this.context.hysteresis.remember(rule, outcome, round);
      verdict = { decision: outcome };
    } else {
      const { online, abstaining, all } = links;
      const silent = all.filter((link) => online.has(link.name) && !links.isUp(link)).map(({ name }) => name);
      verdict = {
        decision: null,
        reason: withWhoIsMissing(outcome, { roster, mix, channel, online, abstaining, silent }),
      };
    }
    const node = keyring.membership.name;
    const ms = Math.round(now - this.startedAt);
    emit({
      type: 'decision',
      record: {
        round,
        node,
        rule: rule.name,
        question: questionOf(rule, roster.channels),
        ...verdict,
        ...facts,
        speaks: NEWEST_FORMAT,
        ms,
      },
    });
  }
}
