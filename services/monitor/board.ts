import type { DecisionRecord } from '../../protocol/record.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import type { Roster } from '../../protocol/roster/roster.js';
import type { Notice } from '../lib/consent/notice.js';
import { NO_NEWCOMERS } from '../lib/enrolment/newcomers.js';
import type { Message } from './message.js';
import { isOfSitting } from './page/words.js';
import { Timeline } from './timeline.js';

/** What a node last said about a rule. */
export interface Cell {
  /** From the decision topic, which outranks the record: a node sets it to None as it starts and stops. */
  decision?: boolean | null | undefined;
  /** When a running node last changed its decision. The record to match comes a moment later. */
  changedAt?: number | undefined;
  record?: DecisionRecord | undefined;
  /** When the record came, in monotonic milliseconds. */
  heardAt: number;
}

/** What a viewer has heard of one network. No stream of messages grows it past a roster's limits. */
export class Board {
  roster: Roster | undefined;
  newcomers = NO_NEWCOMERS;
  /** Whether each node is online; undefined until it says. */
  readonly nodes = new Map<string, boolean | undefined>();
  /** From the nodes that ask for consent. */
  readonly notices = new Map<string, Notice>();
  /** By rule, then by node. */
  readonly cells = new Map<string, Map<string, Cell>>();
  readonly timeline = new Timeline();
  /** The longest wait between a node's rounds. It stands in for the period where there is no roster. */
  longestGap: number | undefined;
  /** The records are a committee's. It stands in for the protocol where there is no roster. */
  hasSittings = false;
  isCaughtUp = false;

  apply(message: Message, now: number): void {
    if (message.kind === 'roster') this.setRoster(message);
    else if (message.kind === 'terms') this.setNotice(message.node, message.value);
    else if (message.kind !== 'status') this.setCell(message, now);
    else if (message.value === undefined) this.removeNode(message.node);
    else if (this.admits(message.node)) this.nodes.set(message.node, message.value);
  }

  /** After the retained messages, which come in any order: only now is it known whose are live. */
  catchUp(): void {
    this.isCaughtUp = true;
    const records = [...this.cells.values()]
      .flatMap((cells) => [...cells.values()])
      .flatMap(({ record, decision }) =>
        record && (decision !== null || record.decision === null) ? record : [],
      )
      .filter(({ node }) => this.nodes.get(node));
    for (const record of records.sort((a, b) => a.round - b.round)) this.note(record);
  }

  /** The broker is gone, and may return with other news. Names and history stay. */
  forgetPresent(): void {
    this.isCaughtUp = false;
    this.notices.clear();
    for (const node of this.nodes.keys()) this.nodes.set(node, undefined);
    for (const cells of this.cells.values()) cells.clear();
  }

  private note(record: DecisionRecord, time?: number): void {
    this.timeline.add(record, time);
    if (record.partners.length > 0) this.hasSittings = isOfSitting(record);
  }

  private admits(node: string): boolean {
    return this.nodes.has(node) || this.nodes.size < LIMITS.members;
  }

  private setRoster({ value: roster, newcomers }: Extract<Message, { kind: 'roster' }>): void {
    this.roster = roster;
    this.newcomers = newcomers;
    if (!roster) return;
    for (const rule of this.cells.keys()) {
      if (!roster.rules.some(({ name }) => name === rule)) this.cells.delete(rule);
    }
  }

  private setNotice(node: string, notice: Notice | undefined): void {
    if (!notice) this.notices.delete(node);
    else if (this.notices.has(node) || this.notices.size < LIMITS.members) this.notices.set(node, notice);
  }

  private removeNode(node: string): void {
    this.nodes.delete(node);
    for (const rule of this.cells.keys()) this.removeCell(rule, node);
  }

  private removeCell(rule: string, node: string): void {
    const cells = this.cells.get(rule);
    if (cells?.delete(node) && cells.size === 0) this.cells.delete(rule);
  }

  private setCell(message: Extract<Message, { rule: string }>, now: number): void {
    const { rule, node } = message;
    if (!this.admits(node) || (!this.cells.has(rule) && this.cells.size >= LIMITS.rules)) return;
    const cells = this.cells.get(rule) ?? new Map<string, Cell>();
    const cell = cells.get(node) ?? { heardAt: now };
    this.cells.set(rule, cells.set(node, cell));
    if (message.kind === 'decision') {
      const wasRunning = this.isCaughtUp && this.nodes.get(node) && cell.decision === cell.record?.decision;
      cell.changedAt = wasRunning ? now : undefined;
      cell.decision = message.value;
    } else {
      if (cell.record && message.value?.round === cell.record.round + 1) {
        this.longestGap = Math.max(this.longestGap ?? 0, now - cell.heardAt);
      }
      cell.record = message.value;
      cell.heardAt = now;
      if (cell.record && this.isCaughtUp) this.note(cell.record, Date.now());
    }
    if (cell.decision === undefined && !cell.record) this.removeCell(rule, node);
    else if (!this.nodes.has(node)) this.nodes.set(node, undefined);
  }
}
