import { csvLine } from '../../base/text/csv.ts';
import type { Result } from '../../model/result.ts';

export const COLUMNS = [
  'time',
  'host',
  'probe',
  'outcome',
  'status',
  'name',
  'labels',
  'value',
  'unit',
  'message',
] as const;
export type Column = (typeof COLUMNS)[number];

export const CSV_HEADER: string = csvLine(COLUMNS);

/** A row for each sample, or one for a result that has none. The first row has the message. */
export function* csvRows(results: Iterable<Result>): Generator<string> {
  for (const { time, host, probe, outcome, status, message, samples = [] } of results) {
    const run = [time, host, probe, outcome, status];
    if (samples.length === 0) yield csvLine([...run, '', '', '', '', message]);
    for (const [index, { name, labels, value, unit = '' }] of samples.entries()) {
      yield csvLine([...run, name, labels ? JSON.stringify(labels) : '', value, unit, index === 0 ? message : '']);
    }
  }
}
