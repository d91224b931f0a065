import { Refusal } from '../../input/refusal.js';
import { at, packBits } from '../crypto/bytes.js';
import type { Context, Sitting } from './context.js';
import { Evaluation } from './evaluation.js';
import type { Entry, Message, Receipt } from './messages.js';
import type { Sent } from './peers.js';
import { digestOfList, type MaskKey, maskOf, quorate, type Share, sumOf, termsOf } from './shares.js';
import { TripleMaker } from './triples.js';

/** One run through the circuit. Its triples go with it, so none meets a second list. */
interface Run {
  maker: TripleMaker;
  hasList?: boolean;
  inputs?: { terms: Share[]; digest: Buffer; isQuorate: boolean[] };
  evaluation?: Evaluation;
  /** This seat's last word to the chair. */
  sent?: Sent;
}

/** One member's work on a committee, for one sitting. */
export class Seat {
  private run: Run;
  private readonly chair: number;
  /** Nothing is sent again until it has had a whole tick. */
  private isFresh = true;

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
    this.run = { maker: new TripleMaker(context, sitting, 0) };
  }

  review(): void {
    const { run, sitting } = this;
    const { plan, peers } = this.context;
    run.maker.review();
    const { triples } = run.maker;
    if (run.evaluation || !run.inputs || !triples) return;
    const circuit = plan.circuit(sitting.seats.length);
    run.evaluation = new Evaluation(circuit, sitting.seats.indexOf(peers.self), run.inputs.terms, triples);
    this.sendShare();
  }

  get needsTicks(): boolean {
    return this.run.maker.awaited.size > 0;
  }

  tick(): void {
    const { isFresh, run, sitting } = this;
    const { peers } = this.context;
    this.isFresh = false;
    if (isFresh) return;
    run.maker.retry();
    const member = [...run.maker.awaited].find((seat) => !peers.isReady(seat));
    if (member !== undefined)
      peers.send(this.chair, { kind: 'unreachable', sitting: sitting.sitting, member });
  }

  receive(from: number, message: Message<'list' | 'opened' | 'corrections' | 'no-base'>): void {
    if (message.kind === 'corrections' || message.kind === 'no-base') this.run.maker.receive(from, message);
    else if (from !== this.chair) throw new Refusal('only the chair sends that');
    else if (message.kind === 'list') this.onList(message);
    else this.onOpened(message);
  }

  private onList({ sitting, revision, entries }: Message<'list'>): void {
    const { plan, peers } = this.context;
    const current = this.run.maker.revision;
    // One bit a rule for each sitting: once this seat has let its share of them go, the list is final.
    if (revision < current || this.run.evaluation?.isDone || (revision === current && this.run.hasList)) {
      peers.answerAgain(this.chair, this.run.sent);
      return;
    }
    if (revision > current) this.run = { maker: new TripleMaker(this.context, this.sitting, revision) };
    this.isFresh = true;
    const { run } = this;
    run.hasList = true;
    const shares = entries.map((entry) =>
      this.maskedOf ? this.maskedOf(entry.member) : this.maskFor(entry),
    );
    const members = entries.filter((_, i) => !shares[i]).map(({ member }) => member);
    if (members.length > 0) {
      run.sent = peers.send(this.chair, { kind: 'object', sitting, revision, members });
      return;
    }
    const sums = sumOf(
      plan,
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
    const { evaluation, maker, sent } = this.run;
    if (!evaluation || revision !== maker.revision || layer !== evaluation.layer || evaluation.isDone) {
      this.context.peers.answerAgain(this.chair, sent);
      return;
    }
    if (bits.length !== evaluation.openingBytes) throw new Refusal('the opening is for another circuit');
    evaluation.advance(bits);
    this.sendShare();
  }

  private sendShare(): void {
    const { run } = this;
    const { evaluation, inputs, maker } = run;
    if (!evaluation || !inputs) return;
    const { digest, isQuorate } = inputs;
    const bits = evaluation.isDone
      ? packBits(isQuorate.length, (rule) => at(isQuorate, rule) && evaluation.outputOf(rule))
      : evaluation.opening;
    const place = { sitting: this.sitting.sitting, revision: maker.revision, layer: evaluation.layer };
    run.sent = this.context.peers.send(this.chair, { kind: 'share', ...place, digest, bits });
  }
}
