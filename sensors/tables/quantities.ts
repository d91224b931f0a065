// Whether names stand for different quantities, of which a mean makes no sense.
import { folded } from './headings.js';
import { quoted } from './names.js';

/** Matched against each word of a name. */
const WORDS: Record<string, RegExp> = {
  temperature: /^(temp[cf]?|temperatur[ae]?|température)\d*$|温度|[气気室]温|온도|기온/,
  'dew point': /^(dew|dewp|dewpoint|tdew|taupunkt)$/,
  humidity: /^(hum|humid|humidity|rh|humidité|humedad|(luft)?feuchte?(igkeit)?)\d*$|湿度|습도/,
  pressure: /^(pres|press|pressure|baro|pression|(luft)?druck)\d*$|气压|気圧|기압/,
  wind: /^(wind|windspeed|wspm)$|风速|風速|풍속/,
  rain: /^(rain|rainfall|precip|precipitation)$|降水|강수/,
  light: /^(lux|illuminance)$|照度/,
  power: /^(power|watts?|leistung)$/,
  energy: /^(energy|energie|kwh)$/,
  voltage: /^(volts?|voltage|spannung)$/,
  current: /^(amps|amperes?)$/,
  battery: /^(batt|battery)$/,
  signal: /^(rssi|linkquality)$/,
};

const STATISTICS: Record<string, RegExp> = {
  least: /^t?min(imum)?$|最低|최저/,
  mean: /^(t?avg|average|mean)$|平均|평균/,
  greatest: /^t?max(imum)?$|最高|최고/,
};

const POLLUTANT = /^(pm(1|25|4|10)|co2?|no[2x]|so2|o3|t?voc)$/;

/** Each unit, with its spellings in lower case. */
const UNITS: Record<string, string> = {
  '°C': '° ?c|deg(rees?)?[ _]?c|celsius|tempc',
  '°F': '° ?f|deg(rees?)?[ _]?f|fahrenheit|tempf',
  '%': '% ?(rh)?',
  W: 'watts?',
  kW: 'kw|kilowatts?',
  hPa: 'hpa|mbar',
  lx: 'lx|lux',
  'μg/m3': '[μu]g/m3',
  ...Object.fromEntries(
    'mW Wh kWh MWh mV kV mA Pa kPa inHg mmHg psi ppm ppb m/s km/h mph mm'
      .split(' ')
      .map((unit) => [unit, unit.toLowerCase()]),
  ),
};

/** These are also the letters of flats and rooms. */
const LETTERS: Record<string, string> = { c: '°C', f: '°F', k: 'K', w: 'W', v: 'V', a: 'A' };

const SPELLINGS = Object.entries(UNITS).map(([unit, spelling]) => ({
  unit,
  alone: new RegExp(`^(${spelling})$`),
  within: new RegExp(`(?<![a-z])(${spelling})(?![a-z])|(?=°|%)(${spelling})(?![a-z])`),
}));

const lowered = (text: string): string => folded(text.replace(/[º˚]/g, '°'));

/** The unit that the whole text is. */
export function unitOf(text: string): string | undefined {
  const bare = lowered(text).replace(/^[[(] ?(.*?) ?[\])]$/, '$1');
  return Object.hasOwn(LETTERS, bare) ? LETTERS[bare] : SPELLINGS.find(({ alone }) => alone.test(bare))?.unit;
}

export const isUnit = (text: string): boolean => unitOf(text) !== undefined;

const wordsOf = (name: string): string[] =>
  name
    .normalize('NFKC')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .replace(/pm[ _]?(\d+)(?:[._,](5))?/g, 'pm$1$2')
    .split(/[^\p{L}\d]+/u);

function namedIn(patterns: Record<string, RegExp>, name: string): string[] {
  const words = wordsOf(name);
  return Object.entries(patterns).flatMap(([key, pattern]) =>
    words.some((word) => pattern.test(word)) ? key : [],
  );
}

const quantitiesOf = (name: string): string[] => [
  ...namedIn(WORDS, name),
  ...wordsOf(name).filter((word) => POLLUTANT.test(word)),
];
const statisticsOf = (name: string): string[] => namedIn(STATISTICS, name);

/** The last word, if it is one letter. */
const letterOf = (name: string): string | undefined =>
  /^[a-z]$/.exec(wordsOf(name).findLast(Boolean) ?? '')?.[0];

/** The unit that each name states, as in "Temp, °F", "power_kw" or "Temperature(F)". */
export function unitsIn(names: string[]): (string | undefined)[] {
  const letters = names.flatMap((name) => letterOf(name) ?? []);
  const areLabels = letters.some((letter) => !'cfkwv'.includes(letter));
  return names.map((name) => {
    const text = lowered(name.replace(/(\p{Ll}{2})(\p{Lu})/gu, '$1 $2'));
    const [, bracketed = ''] = /[([]([^()[\]]*)[)\]]/.exec(text) ?? [];
    const letter = letterOf(name) ?? '';
    const stated = unitOf(bracketed);
    if (stated && !(areLabels && bracketed.trim().length === 1)) return stated;
    // Two letters alone may be someone's initials, and "Flat F" is no unit.
    if (!namesQuantity(name) && !/°|deg(rees?)?[ _]?[cf]\b|celsius|fahrenheit|[ _,]k?wh?$/.test(text))
      return undefined;
    const spelled = SPELLINGS.find(({ within }) => within.test(text));
    return spelled?.unit ?? (areLabels ? undefined : unitOf(letter));
  });
}

/** Two of the names, whose units differ. A name with no unit goes with any. */
export function unlikeUnits(
  names: string[],
  units: (string | undefined)[] = unitsIn(names),
): string | undefined {
  const first = units.findIndex(Boolean);
  const other = units.findIndex((unit) => unit && unit !== units[first]);
  if (other < 0) return undefined;
  return `${quoted(names[first] ?? '')} is in ${units[first]} and ${quoted(names[other] ?? '')} in ${units[other]}`;
}

export const namesQuantity = (name: string): boolean => quantitiesOf(name).length > 0;

/** Two names that speak of different quantities or statistics. A name that speaks of none goes with any. */
export function unlikePair(names: string[]): [string, string] | undefined {
  for (const marksOf of [quantitiesOf, statisticsOf]) {
    const marked = names
      .map((name) => ({ name, marks: marksOf(name) }))
      .filter(({ marks }) => marks.length > 0);
    const [first] = marked;
    const other = marked.find(({ marks }) => !marks.some((mark) => first?.marks.includes(mark)));
    if (first && other) return [first.name, other.name];
  }
  return undefined;
}
