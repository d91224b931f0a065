// What a heading says about its column, in the words that loggers and exports use.
import { plainText } from '../../input/text.js';

/** Spaces as a message shows them, so that a heading copied from one still matches. */
export const folded = (heading: string): string => plainText(heading.normalize('NFKC')).toLowerCase();

const DATE = /^(date|datum|fecha|日期|日付|年月日|날짜)$/;
const TIME =
  /^(_|(local|utc|unix)[ _]?)?(date|time|date[ _/-]?time|time[ _]?stamp|last[ _](changed|updated)|created[ _]at|elapsed|epoch|seconds|(uhr)?zeit|zeitstempel|时间|時間|時刻|(年月)?日時|시간|일시)([ _([]+(s|ms|min|h|utc|local)[)\]]?)?$/;

const TIME_WORD = /(^|[ _.-])(t|ts|at|unix|epoch|date|datum)($|[ _.-])|time|stamp/;

export const TIME_PARTS = {
  year: /^(year|yr|yyyy|jahr|年|년)$/,
  month: /^(month|monat|月|월)$/,
  day: /^(day|tag|日|일)$/,
  hour: /^(hour|stunde|时|時|시)$/,
  minute: /^(minute|min|分|분)$/,
  second: /^(second|sec|秒|초)$/,
};

const CALENDAR = /^(week|weekday|day[ _]?of[ _]?(week|year)|doy)$/;
const MONTH =
  /^(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)([ -]\d+)?$/;
const WEEKDAY = /^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?$/;
const ROW_NUMBER = /^(|#|no\.?|nr\.?|№|index|idx|row|record|round|seq|unnamed: 0|序号|番号|번호)$/;
const REMARKS = /^(note|remark|comment)s?$/;
const UNITS = /^(units?|unit_of_measurement|einheit)$/;
const SUMMARY = /^((grand |sub)?totals?|sum|mean|average)( ?[([].*[)\]])?:?$/;
const PLACE = /^(station|stn|site|location)$/;
const THING = /^(entity|sensor|device|node|mote|meter|room|city)$/;
const SOURCE_ID =
  /^(entity|sensor|stations?|stn|device|node|mote|meter|site|room|location|city)[ _-]?(id|name|no|code|number)$|^(地点|站点|站号|観測所|지점명?|측정소명)$/;
const LABEL = /^(id|.*[ _]id|sensor_type)$/;
const LATITUDE = /^(lat|latitude)$/;
const LONGITUDE = /^(lon|lng|long|longitude)$/;
const QUALITY_FLAG =
  /(^|[ _])(qc|(qc|quality)[ _]?(flag|code))$|品質(情報)?$|均質(番号)?$|現象なし情報$|qc플래그$/;
const EVENT =
  /^(coupler (at|de)tached|host connected|end of file|started|stopped|(good|bad) battery|button (up|down))( \(lgr .*)?$/;

const matcher =
  (...patterns: RegExp[]) =>
  (heading: string): boolean =>
    patterns.some((pattern) => pattern.test(folded(heading)));

export const namesDate = matcher(DATE);
export const namesTime = matcher(DATE, TIME);
export const mentionsTime = matcher(TIME_WORD);
export const namesCalendar = matcher(CALENDAR);
export const namesMonthOrWeekday = matcher(MONTH, WEEKDAY);
export const namesRowNumber = matcher(ROW_NUMBER);
export const namesRemarks = matcher(REMARKS);
export const namesUnits = matcher(UNITS);
export const namesSummary = matcher(SUMMARY);
export const namesPlace = matcher(PLACE);
/** The column says which sensor a row comes from. */
export const namesSourceId = matcher(SOURCE_ID);
/** The column may say so, or hold that sensor's readings. */
export const namesSource = matcher(SOURCE_ID, PLACE, THING);
export const namesLabel = matcher(LABEL);
export const namesQualityFlag = matcher(QUALITY_FLAG);
/** What happened to a HOBO logger. */
export const namesEvent = matcher(EVENT);

/** Alone, "LON" may be London. */
export function namesCoordinate(heading: string, header: string[]): boolean {
  const axes = [matcher(LATITUDE), matcher(LONGITUDE)];
  return axes.some((names) => names(heading)) && axes.every((names) => header.some(names));
}

/** Home Assistant's history download, which has a row for each change of state. */
export function isHistory(header: string[]): boolean {
  const keys = header.map((heading) => folded(heading).replace(' ', '_'));
  return ['entity_id', 'state', 'last_changed'].every((key) => keys.includes(key));
}

export const isInflux = (header: string[]): boolean => header.includes('_time');

/** What InfluxDB 2 adds to each answer. */
export function isBookkeeping(heading: string, header: string[]): boolean {
  return isInflux(header) && ['', 'result', 'table'].includes(heading);
}
