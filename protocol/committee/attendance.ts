import { at } from '../crypto/bytes.js';
import type { Readings } from '../roster/channel.js';
import { inputOf } from '../roster/rules.js';
import type { Chair } from './chair.js';
import type { Context, Sitting } from './context.js';
import type { Call, Message } from './messages.js';
import type { Sent } from './peers.js';
import { newerNonce, Seat } from './seat.js';
import { agendaOf, contributionOf, type MaskKey } from './shares.js';

/** One member's part in one sitting: its answer to the call, and its seat if it has one. */
export class Attendance {
  readonly sitting: Sitting;
  readonly chair: number;
  readonly seat: Seat | undefined;
  /** Whether it puts its readings into this sitting. */
  readonly contributes: boolean;
  /** Its chair has given it up, or restarted. */
  isAdjourned = false;
  private answer: { sent: Sent } | undefined;
  /** A seat's, for the mask that it keeps for itself. */
  private readonly ownKey: MaskKey | undefined;

  /** `chairing` is given at the chair itself. */
  constructor(
    private readonly context: Context,
    call: Call,
    private readonly readings: Readings,
    chairing: Chair | undefined,
  ) {
    const { plan, peers, links, digest, round, random } = context;
    this.sitting = { agenda: agendaOf(plan.roster.network, digest, round, call), ...call };
    this.chair = at(call.seats, 0);
    const refusal = this.refusal();
    if (refusal) this.answer = { sent: peers.send(this.chair, refusal) };
    this.contributes = !refusal;
    if (!refusal && call.seats.includes(peers.self)) {
      this.ownKey = { id: links.newId(), key: random(32) };
      this.seat = new Seat(
        context,
        this.sitting,
        this.ownKey,
        chairing && ((member) => chairing.maskedOf(member)),
      );
    }
  }

  review(): void {
    if (!this.answer) this.contribute();
    this.seat?.review();
  }

  answerAgain(): void {
    this.context.peers.answerAgain(this.chair, this.answer?.sent);
  }

  private refusal(): Message | undefined {
    const { plan, peers, hysteresis } = this.context;
    const { sitting, seats, sides: called } = this.sitting;
    // So whoever hides members from this one gains nothing by it.
    if (seats.length < plan.seats && !seats.includes(peers.self)) return { kind: 'pass', sitting };
    const nonce = newerNonce(this.context, this.sitting);
    if (nonce) return nonce;
    const sides = plan.roster.rules.map((rule) => hysteresis.sideOf(rule));
    const knowsBetter = sides.some(
      ({ isOn, asOf }, i) => asOf > at(called, i).asOf && isOn !== at(called, i).isOn,
    );
    return knowsBetter ? { kind: 'outdated', sitting, sides } : undefined;
  }

  /** Waits until it has a session with every seat. No mask comes from a long-term key. */
  private contribute(): void {
    const { plan, peers, nonces, random } = this.context;
    const { sitting, agenda, seats, sides } = this.sitting;
    const keys = seats.slice(1).flatMap((seat) => {
      if (seat === peers.self) return this.ownKey ?? [];
      const session = peers.linkTo(seat)?.sessions?.current;
      return session ? { id: session.id, key: session.ownMaskKey } : [];
    });
    if (keys.length < seats.length - 1) return;
    const { roster } = plan;
    const input = inputOf(roster, this.readings, (rule) => at(sides, roster.rules.indexOf(rule)).isOn);
    const contribution = contributionOf(plan, { agenda, member: peers.self, input, keys }, random);
    this.answer = {
      sent: peers.send(this.chair, {
        kind: 'contribute',
        sitting,
        ...contribution,
        ...(nonces && { nonce: nonces.issue() }),
      }),
    };
  }
}
