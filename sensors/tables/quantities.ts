// Whether names stand for different quantities, of which a mean makes no sense.
import { folded } from './headings.js';

/** Matched against each word of a name. */
const WORDS: Record<string, RegExp> = {
  temperature: /^(temp|temperatur[ae]?|température)\d*$|温度|[气気室]温|온도|기온/,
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
const UNIT = /[([]\s*(°\s?[cf]|deg ?[cf]|%|[km]?(?:wh?|v)|[hk]?pa|mbar|pp[mb]|lx|m\/s|mm|[μu]g\/m3)\s*[)\]]/;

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

function unitsOf(name: string): string[] {
  const unit = UNIT.exec(folded(name))?.[1];
  return unit ? [unit.replace('deg', '°').replace(' ', '').replace('u', 'μ')] : [];
}

export const namesQuantity = (name: string): boolean => quantitiesOf(name).length > 0;

/** Two names that speak of different quantities, units or statistics. A name that speaks of none goes with any. */
export function unlikePair(names: string[]): [string, string] | undefined {
  for (const marksOf of [quantitiesOf, unitsOf, statisticsOf]) {
    const marked = names
      .map((name) => ({ name, marks: marksOf(name) }))
      .filter(({ marks }) => marks.length > 0);
    const [first] = marked;
    const other = marked.find(({ marks }) => !marks.some((mark) => first?.marks.includes(mark)));
    if (first && other) return [first.name, other.name];
  }
  return undefined;
}
