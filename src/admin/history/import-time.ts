import { parseTime } from '../../model/schedule/parse-time.ts';

const MAX_LENGTH = 64;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
/** Only forms that can be read in one way. 03/12/2026 is in March or in December, by country. */
const DATES = [
  /^(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)(?!\d)/,
  /^(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})(?!\d)/,
  /^(?:[a-z]{3}, )?(?<day>\d\d?)[-/ ](?<month>[a-z]{3})[a-z]*[-/ ](?<year>\d{4})(?!\d)/i,
  /^(?<month>[a-z]{3})[a-z]* (?<day>\d\d?),? (?<year>\d{4})(?!\d)/i,
];
const COMPACT = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/i;
const TWELVE_HOURS = /^([ T])(0?[1-9]|1[0-2])(:[\d:.]+) ?([ap])m\b/i;

/** As `parseTime`, and also the forms in which spreadsheets, logs and `date` write a time. */
export function parseWrittenTime(text: string, timezone?: string): number | undefined {
  const time = parseTime(text, timezone);
  if (time !== undefined || text.length > MAX_LENGTH) return time;
  return parseTime(asIso(text.replace(/\s+/g, ' ').replace(COMPACT, '$1-$2-$3T$4:$5:$6')), timezone);
}

function asIso(text: string): string {
  const date = DATES.map((form) => form.exec(text)).find((match) => match !== null);
  if (date?.groups === undefined) return text;
  const { year, month = '', day = '' } = date.groups;
  const number = /\d/.test(month) ? month : String(MONTHS.indexOf(month.toLowerCase()) + 1);
  const clock = text
    .slice(date[0].length)
    .replace(/^(?:, |[_:])/, ' ')
    .replace(TWELVE_HOURS, (_, gap, hour, rest, half) => `${gap}${(hour % 12) + (/p/i.test(half) ? 12 : 0)}${rest}`);
  return `${year}-${number.padStart(2, '0')}-${day.padStart(2, '0')}${clock}`;
}
