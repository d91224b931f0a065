// What a heading says about its column, in the words that loggers and exports use.

export const folded = (heading: string): string => heading.normalize('NFKC').toLowerCase();

const DATE = /^(date|datum|fecha|日期|日付|날짜)$/;
const TIME =
  /^((local|utc|unix)[ _]?)?(date|time|date[ _/-]?time|time[ _]?stamp|last_(changed|updated)|created_at|elapsed|epoch|seconds|(uhr)?zeit|zeitstempel|时间|時間|時刻|日時|시간|일시)([ _([]+(s|ms|min|h|utc|local)[)\]]?)?$/;

export const TIME_PARTS = {
  year: /^(year|yr|yyyy|jahr|年|년)$/,
  month: /^(month|monat|月|월)$/,
  day: /^(day|tag|日|일)$/,
  hour: /^(hour|stunde|时|時|시)$/,
  minute: /^(minute|min|分|분)$/,
  second: /^(second|sec|秒|초)$/,
};

const CALENDAR = /^(week|weekday|day[ _]?of[ _]?(week|year)|doy)$/;
const ROW_NUMBER = /^(|#|no\.?|nr\.?|№|index|idx|row|record|round|seq|unnamed: 0|序号|番号|번호)$/;
const REMARKS = /^(note|remark|comment)s?$/;
const SOURCE =
  /^(entity|sensor|station|device|node|mote|meter|site|room|location|city)([ _-]?(id|name|no))?$/;
const LABEL = /^(id|.*[ _]id|sensor_type|lat|latitude|lon|lng|longitude)$/;

const matcher =
  (...patterns: RegExp[]) =>
  (heading: string): boolean =>
    patterns.some((pattern) => pattern.test(folded(heading)));

export const namesDate = matcher(DATE);
export const namesTime = matcher(DATE, TIME);
export const namesCalendar = matcher(CALENDAR);
export const namesRowNumber = matcher(ROW_NUMBER);
export const namesRemarks = matcher(REMARKS);
/** The column may say which sensor a row comes from. */
export const namesSource = matcher(SOURCE);
export const namesLabel = matcher(LABEL);

/** Home Assistant's history download, which has a row for each change of state. */
export function isHistory(header: string[]): boolean {
  return ['entity_id', 'state', 'last_changed'].every((name) => header.map(folded).includes(name));
}
