import { Refusal } from '../../input/refusal.js';
import { at, packBits } from '../crypto/bytes.js';
import type { Context, Sitting } from './context.js';
import { Evaluation } from './evaluation.js';
import type { Entry, Message, Receipt, Share } from './messages.js';
import type { Sent } from './peers.js';
import { digestOfList, type MaskKey, maskOf, quorate, sumsOf, termsOf } from './shares.js';
import { Tally } from './tally.js';
import { TripleMaker } from './triples.js';

/** One run through the circuit. Its triples go with it, so none meets a second list. */
interface Run {
  maker: TripleMaker;
  hasList?: boolean;
  inputs?: { terms: Share[]; digest: Buffer; isQuorate: boolean[] };
  evaluation?: Evaluation;
  /** At an opener other than the chair, which has its own. */
  tally: Tally | undefined;
  /** This seat's words to the chair: its answer to the list, and to each layer's opening. */
  answers: Sent[];
}

export type ToSeat = Message<'list' | 'opened' | 'share' | 'corrections' | 'no-base'>;

/** A seat's reply to a call that lacks its nonce of late, where the format has them. */
export function newerNonce(
  { nonces, peers }: Context,
  { seats, nonces: called }: Sitting,
): Message | undefined {
  const place = seats.indexOf(peers.self);
  if (!nonces || place < 1 || nonces.honours(called?.[place - 1])) return undefined;
  return { kind: 'nonce', nonce: nonces.issue() };
}

/** One member's work on a committee, for one sitting. */
export class Seat {
  private run: Run;
  private readonly chair: number;
  private complaint: Sent;

  /**
   * `ownKey` makes the mask that this seat keeps for itself. At the chair,
   * `maskedOf` gives a member's masked input, which stands in place of a mask.
   */
  constructor(
    private readonly context: Context,
    private readonly sitting: Sitting,
    private readonly ownKey: MaskKey,
    private readonly maskedOf: ((member: number) => Share[] | undefined) | undefined,
  ) {
    this.chair = at(sitting.seats, 0);
    this.run = this.runOf(0);
  }

  private runOf(revision: number): Run {
    const { context, sitting } = this;
    const opens = context.plan.openersOf(sitting.seats).indexOf(context.peers.self) > 0;
    const tally = opens ? new Tally(context.plan, sitting.seats) : undefined;
    return { maker: new TripleMaker(context, sitting, revision), tally, answers: [] };
  }

  review(): void {
    const { run, sitting } = this;
    const { plan, peers } = this.context;
    run.maker.review();
    const { triples } = run.maker;
    if (!run.evaluation && run.inputs && triples) {
      const circuit = plan.circuit(sitting.seats.length);
      run.evaluation = new Evaluation(circuit, sitting.seats.indexOf(peers.self), run.inputs.terms, triples);
      this.sendShare();
    }
    const { evaluation, tally } = run;
    while (evaluation && tally && !evaluation.isDone) {
      const bits = tally.open();
      // The chair sees a mismatch too, and ends the sitting.
      if (bits === undefined || bits === 'mismatch') return;
      this.advance(evaluation, bits);
    }
  }

  get needsTicks(): boolean {
    return this.run.maker.awaited.size > 0;
  }

  tick(): void {
    const { run, sitting } = this;
    const { peers } = this.context;
    run.maker.retry();
    const member = [...run.maker.awaited].find((seat) => !peers.isReady(seat));
    if (member === undefined) return;
    if (this.complaint) peers.retry(this.complaint);
    else this.complaint = peers.send(this.chair, { kind: 'unreachable', sitting: sitting.sitting, member });
  }

  /** Only for its own sitting. */
  receive(from: number, message: ToSeat): void {
    switch (message.kind) {
      // From a seat that it has asked.
      case 'corrections':
      case 'no-base':
        this.run.maker.receive(from, message);
        return;
      // From any seat. One that is lost here is made up for by the chair's opening.
      case 'share':
        if (message.revision === this.run.maker.revision) this.run.tally?.add(from, message);
        return;
    }
    if (from !== this.chair) throw new Refusal('only the chair sends that');
    if (message.kind === 'list') this.onList(message);
    else this.onOpened(message);
  }

  private onList({ sitting, revision, entries }: Message<'list'>): void {
    const { plan, peers } = this.context;
    const current = this.run.maker.revision;
    // One bit a rule for each sitting: once this seat has let its share of them go, the list is final.
    if (revision < current || this.run.evaluation?.isDone || (revision === current && this.run.hasList)) {
      peers.answerAgain(this.chair, this.run.answers[0]);
      return;
    }
    const nonce = newerNonce(this.context, this.sitting);
    if (nonce) {
      peers.send(this.chair, nonce);
      return;
    }
    if (revision > current) this.run = this.runOf(revision);
    const { run } = this;
    run.hasList = true;
    const shares = entries.map((entry) =>
      this.maskedOf ? this.maskedOf(entry.member) : this.maskFor(entry),
    );
    const members = entries.filter((_, i) => !shares[i]).map(({ member }) => member);
    if (members.length > 0) {
      run.answers.push(peers.send(this.chair, { kind: 'object', sitting, revision, members }));
      return;
    }
    const sums = sumsOf(
      plan,
      entries,
      shares.filter((share) => share !== undefined),
    );
    run.inputs = {
      terms: termsOf(plan, this.sitting, entries, sums, this.chair === peers.self),
      digest: digestOfList(this.sitting.agenda, revision, entries),
      isQuorate: quorate(plan, entries),
    };
  }

  /** Undefined unless it is the very mask that the member has put on. */
  private maskFor(entry: Entry & Receipt): Share[] | undefined {
    const { plan, peers, links } = this.context;
    const link = links.named(peers.nameOf(entry.member));
    const key =
      entry.member === peers.self ? this.ownKey.key : link?.sessions?.withId(entry.key)?.peerMaskKey;
    const made = key && maskOf(key, this.sitting.agenda, entry, plan.lanes.length);
    if (made?.check.equals(entry.check)) return made.mask;
    // So that the two have a session again by the next sitting.
    if (link) links.call(link);
    else links.reach(peers.nameOf(entry.member));
    return undefined;
  }

  private onOpened({ revision, layer, bits }: Message<'opened'>): void {
    const { evaluation, maker, answers } = this.run;
    if (!evaluation || revision !== maker.revision || layer !== evaluation.layer || evaluation.isDone) {
      this.context.peers.answerAgain(this.chair, answers[layer + 1] ?? answers.at(-1));
      return;
    }
    if (bits.length !== evaluation.openingBytes) throw new Refusal('the opening is for another circuit');
    this.run.tally?.skip();
    this.advance(evaluation, bits);
  }

  private advance(evaluation: Evaluation, opened: Buffer): void {
    evaluation.advance(opened);
    this.sendShare();
  }

  /** Shares of the rules' own bits go to the chair alone. */
  private sendShare(): void {
    const { run, sitting, chair } = this;
    const { plan, peers } = this.context;
    const { evaluation, inputs, maker } = run;
    if (!evaluation || !inputs) return;
    const { digest, isQuorate } = inputs;
    const bits = evaluation.isDone
      ? packBits(isQuorate.length, (rule) => at(isQuorate, rule) && evaluation.outputOf(rule))
      : evaluation.opening;
    const { revision } = maker;
    const { layer } = evaluation;
    const share = { kind: 'share', sitting: sitting.sitting, revision, layer, digest, bits } as const;
    run.answers.push(peers.send(chair, share));
    for (const opener of evaluation.isDone ? [] : plan.openersOf(sitting.seats).slice(1)) {
      if (opener === peers.self) run.tally?.add(opener, share);
      else peers.send(opener, share);
    }
  }
}
