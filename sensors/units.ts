/** `value × factor + shift` is the value in the kind's first unit. */
interface Unit {
  kind: string;
  factor: number;
  shift: number;
}

/** Spellings of one unit are separated by spaces. Case matters: mW is not MW. */
const KINDS: Record<string, Record<string, number | [factor: number, shift: number]>> = {
  temperature: {
    '°C C degC celsius': 1,
    '°F F degF fahrenheit': [5 / 9, -160 / 9],
    'K kelvin': [1, -273.15],
  },
  pressure: {
    Pa: 1,
    'hPa mbar': 100,
    kPa: 1e3,
    bar: 1e5,
    psi: 6894.757293,
    inHg: 3386.389,
    mmHg: 133.322387,
  },
  power: { W: 1, mW: 1e-3, kW: 1e3, MW: 1e6 },
  energy: { Wh: 1, kWh: 1e3, MWh: 1e6, J: 1 / 3600, kJ: 1 / 3.6, MJ: 1000 / 3.6 },
  voltage: { V: 1, mV: 1e-3, kV: 1e3 },
  current: { A: 1, mA: 1e-3 },
  illuminance: { 'lx lux': 1, klx: 1e3 },
  ratio: { fraction: 1, '% %RH %rh': 0.01 },
  concentration: { ppm: 1, ppb: 1e-3 },
  density: { 'μg/m3 ug/m3': 1, 'mg/m3': 1e3 },
  flow: { 'L/min l/min': 1, 'L/s l/s': 60, 'L/h l/h': 1 / 60, 'm3/h': 1000 / 60 },
  volume: { 'L l': 1, 'mL ml': 1e-3, m3: 1e3 },
  length: { m: 1, cm: 0.01, mm: 1e-3, in: 0.0254, ft: 0.3048 },
  speed: { 'm/s': 1, 'km/h': 1 / 3.6, mph: 0.44704, 'mm/h': 1 / 3.6e6 },
  rate: { 'Hz 1/s': 1, 'rpm 1/min': 1 / 60, '1/h': 1 / 3600 },
};

const UNITS = new Map<string, Unit>();
for (const [kind, units] of Object.entries(KINDS)) {
  for (const [spellings, size] of Object.entries(units)) {
    const [factor, shift] = typeof size === 'number' ? [size, 0] : size;
    for (const spelling of spellings.split(' ')) UNITS.set(spelling, { kind, factor, shift });
  }
}

/** Folds look-alikes together: ℃ and ºC, both micro signs, m³ and m3. */
function plain(unit: string): string {
  return unit.replace(/[º˚]/g, '°').normalize('NFKC').replace(/\s/g, '');
}

/** Undefined if the units measure different things. A unit that is not listed converts only to itself. */
export function converter(from: string, to: string): ((value: number) => number) | undefined {
  if (plain(from) === plain(to)) return (value) => value;
  const source = UNITS.get(plain(from));
  const target = UNITS.get(plain(to));
  if (!source || source.kind !== target?.kind) return undefined;
  return (value) => (value * source.factor + source.shift - target.shift) / target.factor;
}

/** A rise of one `total` a second is `factor` of `rate`. */
const RATES: [total: string, rate: string, factor: number][] = [
  ['', 'Hz', 1],
  ['Wh', 'W', 3600],
  ['L', 'L/min', 60],
  ['mm', 'mm/h', 3600],
];

/** The unit of a total's rate, and the factor that leads to it from the total's rise per second. */
export function rateUnitOf(unit: string): { unit: string; factor: number } {
  for (const [total, rate, factor] of RATES) {
    const toTotal = converter(unit, total);
    if (toTotal) return { unit: rate, factor: toTotal(factor) };
  }
  return { unit: `${unit}/h`, factor: 3600 };
}
