import { Refusal } from '../../input/refusal.js';
import type { Link } from '../link/links.js';
import { NO_ID } from '../link/messages.js';
import type { Context, Standing } from './context.js';
import type { Ids, Message } from './messages.js';
import { type Mix, merge } from './mix.js';
import { drawPads, type Mask, part1, part2, part3, reduces, type State } from './update.js';

/** A node's Part 1 for one neighbour, and the pads in it. */
export interface Offer {
  pads: Mask[];
  part1: Omit<Message<'part1'>, keyof Ids>;
}

export function offerOf({ capsules, random }: Context, { state, held }: Standing, link: Link): Offer {
  const pads = drawPads(random, state.numerators.length);
  const handed = held && capsules.handOn(held, link.index);
  return { pads, part1: { kind: 'part1', state: part1(state, pads), handed } };
}

type Offered = { name: 'offered'; pads: Mask[]; part1: Buffer };

/** Part 2 is out, so the partner may apply the exchange. From here on, giving up spoils the round. */
type Committed = Omit<Offered, 'name'> & { name: 'committed'; theirs: State; opened: Mask[]; part2: Buffer };

type Stage = { name: 'agreed' } | Offered | Committed;

export interface Agreement {
  link: Link;
  /** As this node sends them. */
  ids: Ids;
  /** This node's proposal or acceptance, sealed. */
  opening: Buffer;
  theirMix: Mix;
  /** What went along with the proposal. */
  advance?: Offer | undefined;
}

/** One exchange, from the agreement to pair to the new standing. The partner's parts may come in any order. */
export class Exchange {
  private stage: Stage = { name: 'agreed' };
  private theirPart1?: Message<'part1'>;
  private theirPart2?: Message<'part2'>;

  constructor(
    private readonly context: Context,
    private readonly own: Standing,
    readonly agreement: Agreement,
  ) {}

  get isCommitted(): boolean {
    return this.stage.name === 'committed';
  }

  /** What to send again if the partner is slow. Part 1 doubles as the request for its Part 2. */
  get unanswered(): Buffer[] {
    const { stage, agreement } = this;
    if (stage.name === 'agreed') return [agreement.opening];
    if (stage.name === 'offered') return [agreement.opening, stage.part1];
    // An advance does not show that its sender has heard of the agreement.
    const opening = this.theirPart1?.receiver === NO_ID ? [agreement.opening] : [];
    return [...opening, stage.part1, stage.part2];
  }

  take(message: Message<'part1' | 'part2'>): void {
    if (message.kind === 'part1') this.theirPart1 ??= message;
    else this.theirPart2 ??= message;
  }

  get hasWork(): boolean {
    const awaited = { agreed: this.agreement, offered: this.theirPart1, committed: this.theirPart2 };
    return awaited[this.stage.name] !== undefined;
  }

  /** Goes on by one stage. The last gives the new standing, and the Part 2 to keep for a partner that lost it. */
  work(): { standing: Standing; part2: Buffer } | undefined {
    const { stage, theirPart1, theirPart2 } = this;
    if (stage.name === 'agreed') this.stage = this.offer();
    else if (stage.name === 'offered' && theirPart1) this.stage = this.commit(stage, theirPart1);
    else if (stage.name === 'committed' && theirPart2) {
      return { standing: this.apply(stage, theirPart2), part2: stage.part2 };
    }
    return undefined;
  }

  /** In the usual form, if Part 1 went in advance. */
  offerAgain(): void {
    const { stage, agreement } = this;
    if (agreement.advance && stage.name !== 'agreed') this.context.links.repeat(agreement.link, stage.part1);
  }

  private offer(): Offered {
    const { links, advances } = this.context;
    const { link, ids, advance } = this.agreement;
    const { pads, part1 } = advance ?? offerOf(this.context, this.own, link);
    const sealed = links.seal(link, { ...part1, ...ids });
    if (!advance || advances.isRefusedBy(link)) links.repeat(link, sealed);
    return { name: 'offered', pads, part1: sealed };
  }

  private commit(offered: Offered, { state: theirs, handed }: Message<'part1'>): Committed {
    const { capsules, links, round } = this.context;
    const { link, ids, theirMix } = this.agreement;
    if (theirs.exponent > theirMix.depth || (handed === undefined) !== (theirMix.depth === 0)) {
      throw new Refusal('a state does not fit its mix');
    }
    const opened = capsules.open(handed, round);
    const { masks, capsule, check } = capsules.make(round);
    const numerators = part2(this.own.state, theirs, opened, masks);
    const sent = links.send(link, { kind: 'part2', ...ids, numerators, capsule, check });
    return { ...offered, name: 'committed', theirs, opened, part2: sent };
  }

  private apply(
    { theirs, opened, pads }: Committed,
    { numerators, capsule, check }: Message<'part2'>,
  ): Standing {
    const { state, mix } = this.own;
    const { link, theirMix } = this.agreement;
    return {
      state: part3(state, theirs, opened, pads, numerators),
      mix: merge(mix, theirMix),
      held: {
        capsule: this.context.keyring.suite.hold(capsule),
        maker: link.index,
        isShifted: reduces(state, theirs),
        check,
      },
    };
  }
}
