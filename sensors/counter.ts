// A meter's total, as the rate at which it rises. A total moves in steps, so time runs from rise to rise.
import { Refusal } from '../input/refusal.js';
import { NoReading } from './driver.js';
import { adapted, type Sensor } from './sensor.js';
import { rateUnitOf } from './units.js';

/** Quick rises are averaged over this long, since each is timed only to the nearest read. */
const WINDOW = 10_000;
/** A total that has never been seen to rise is idle after this long. */
const IDLE = 5 * 60_000;
const MOST_PATIENCE = 15 * 60_000;
/** A rise of so many steps of the last digit is more than rounding. */
const LARGE = 3;

interface Point {
  total: number;
  at: number;
}

const lastDigitOf = (total: number): number => 10 ** -(String(total).split('.')[1]?.length ?? 0);

/** Follows a total for as long as it does not fall. Rates are per millisecond. */
class Run {
  /** The latest rises, or else the first total. */
  private points: Point[];
  private digit: number;
  private rate: number | undefined;
  private hasRisen = false;
  /** The last rise gave a rate that is hard to believe. */
  private hasLeapt = false;
  private stoodUntil: number;
  /** How long the total may stand still at an unchanged rate: a device may repeat it between updates. */
  private patience = 0;

  /** `fall` is how far the total fell to get here. */
  constructor(
    public last: Point,
    private fall = 0,
  ) {
    this.points = [last];
    this.digit = lastDigitOf(last.total);
    this.stoodUntil = last.at;
  }

  stand(at: number): number | undefined {
    this.stoodUntil = at;
    const still = at - this.last.at;
    if (this.rate !== undefined)
      return still <= this.patience ? this.rate : Math.min(this.rate, this.digit / still);
    return still >= IDLE && (this.hasRisen || this.fall === 0) ? 0 : undefined;
  }

  rise(point: Point, isBeyond: (rate: number) => boolean): number | undefined {
    const { last, points } = this;
    const rise = point.total - last.total;
    const stood = this.stoodUntil - last.at;
    this.digit = Math.min(this.digit, lastDigitOf(point.total));
    // A large rise after a standstill began at an unknown time. So did a first small one.
    const isTimed = Math.round(rise / this.digit) >= LARGE ? stood <= this.patience : this.hasRisen;
    // A total that dips and comes back has not been through the meter.
    const isRebound = this.fall > 0 && rise >= this.fall / 2;
    if (isRebound) this.fall = 0;
    const recent = points.slice(
      Math.max(
        points.findLastIndex(({ at }) => point.at - at >= WINDOW),
        0,
      ),
    );
    const [first = last] = recent;
    const rate = (point.total - first.total) / (point.at - first.at);
    // A device that boots sends 0 until it has found its total, and one that misreads a digit leaps once.
    const isDoubted = last.total === 0 || (isBeyond(rate) && !this.hasLeapt);
    const counts = isTimed && !isRebound && !isDoubted;
    this.hasLeapt = isBeyond(rate);
    this.rate = counts ? rate : undefined;
    this.points = counts ? [...recent, point] : [point];
    this.patience = stood > 0 ? Math.min(1.5 * (point.at - last.at), MOST_PATIENCE) : 0;
    [this.last, this.stoodUntil, this.hasRisen] = [point, point.at, true];
    return this.rate;
  }
}

/**
 * The sensor with a rate in place of its one fed quantity. Totals further apart than `maxAge` give none.
 * A rate that `isBeyond` counts only once a second rise bears it out.
 */
export function counted(
  sensor: Sensor,
  fed: string[],
  maxAge: number,
  isBeyond: (rate: number) => boolean,
): Sensor {
  const [quantity = '', ...others] = fed;
  if (others.length > 0) throw new Refusal('counter is for one quantity: list the sensor again for the rest');
  const totalUnit = sensor.quantities[quantity];
  if (totalUnit === undefined) return sensor;
  const { unit, factor } = rateUnitOf(totalUnit);
  const inUnit = (rate: number): number => rate * 1000 * factor;
  const awaited = 'the counter has no rate until its total rises again';
  let run: Run | undefined;
  let heardAt = 0;
  let hasRate = false;

  function rateAt(point: Point): number | undefined {
    if (point.at - heardAt > maxAge) run = undefined;
    heardAt = point.at;
    if (!run) {
      run = new Run(point);
      return undefined;
    }
    const fall = run.last.total - point.total;
    if (fall <= 0)
      return fall === 0 ? run.stand(point.at) : run.rise(point, (rate) => isBeyond(inUnit(rate)));
    run = new Run(point, fall);
    throw new NoReading('the total fell, as when a meter is reset: the rate is back once it rises');
  }

  return adapted(sensor, {
    quantities: { [quantity]: unit },
    awaits: () => (run ? awaited : sensor.awaits?.()),
    async read() {
      const values = await sensor.read();
      if (!values) return undefined;
      const total = values[quantity];
      if (total === undefined || !Number.isFinite(total)) return {};
      const hadRate = hasRate;
      hasRate = false;
      const rate = rateAt({ total, at: performance.now() });
      if (rate === undefined && hadRate) throw new NoReading(awaited);
      hasRate = rate !== undefined;
      return rate === undefined ? undefined : { [quantity]: inUnit(rate) };
    },
  });
}
