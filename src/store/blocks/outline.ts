// What a long chart reads in place of a block's samples: the first, lowest and highest of each half hour. Deflated,
// it holds: the series as JSON, a column of times, and for each series a column of places in it and one of values.
import { deflateSync, inflateSync } from 'node:zlib';
import { MINUTE } from '../../base/text/quantity.ts';
import type { Sample } from '../../model/result.ts';
import { decoding } from '../errors.ts';
import { ColumnReader, ColumnWriter } from './columns.ts';
import type { SampleColumn, SampleTable } from './samples.ts';

/** Steps start at multiples of this. */
export const OUTLINE_STEP_MS: number = 30 * MINUTE;
/** With fewer results in a step, an outline would save too little. */
const DENSE_RESULTS = 15;

/** Null where the samples are sparse enough to be read themselves. */
export function packOutline({ series, times, columns }: SampleTable): Buffer | null {
  const steps = times.map((time) => Math.floor(time / OUTLINE_STEP_MS));
  if (series.length === 0 || times.length < DENSE_RESULTS * new Set(steps).size) return null;
  const writer = new ColumnWriter();
  writer.json(series);
  writer.column(times);
  for (const { places, values } of columns) {
    const kept = outline(values, (index) => steps[places[index] as number] as number);
    writer.column(kept.map((index) => places[index] as number));
    writer.column(kept.map((index) => values[index] as number));
  }
  return deflateSync(writer.finish());
}

/** Gives a reader of outlines. Blocks in a row that have the same series share their `sample` objects. */
export function outlineReader(wanted: (sample: Sample) => boolean): (bytes: Uint8Array) => SampleColumn[] {
  let last = { text: '', series: [] as Sample[] };
  const read = (bytes: Uint8Array): SampleColumn[] => {
    const reader = new ColumnReader(inflateSync(bytes));
    const text = reader.text();
    if (text !== last.text) last = { text, series: JSON.parse(text) };
    const times = reader.column();
    return last.series
      .map((sample) => ({ sample, times: reader.column().map((at) => times[at] as number), values: reader.column() }))
      .filter(({ sample }) => wanted(sample));
  };
  return (bytes) => decoding('a block', () => read(bytes));
}

/** The indices to keep, rising. */
function outline(values: number[], stepOf: (index: number) => number): number[] {
  const kept: number[] = [];
  for (let next = 0; next < values.length; ) {
    const first = next;
    let low = first;
    let high = first;
    for (next++; next < values.length && stepOf(next) === stepOf(first); next++) {
      if ((values[next] as number) < (values[low] as number)) low = next;
      if ((values[next] as number) > (values[high] as number)) high = next;
    }
    for (const index of [first, Math.min(low, high), Math.max(low, high)]) if (index !== kept.at(-1)) kept.push(index);
  }
  return kept;
}
