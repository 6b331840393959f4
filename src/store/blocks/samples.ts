// The half of a block that charts read. Deflated, it holds: the series and the layouts as JSON, a column of times,
// a column that gives each result's layout, and a column of values for each series.
import { deflateSync, inflateSync } from 'node:zlib';
import type { Sample } from '../../model/result.ts';
import { decoding } from '../errors.ts';
import { ColumnReader, ColumnWriter } from './columns.ts';
import { Dictionary } from './dictionary.ts';

export interface Timed {
  time: number;
  samples: Sample[];
}

export interface SampleColumn {
  /** Every field that the series' samples share. Its `value` means nothing. */
  sample: Sample;
  times: number[];
  values: number[];
}

interface Head {
  series: Sample[];
  /** Each is the series of one result, in its order. */
  layouts: number[][];
}

/** Results' samples by series. A place is an index into `times`. */
export interface SampleTable extends Head {
  times: number[];
  layoutIds: number[];
  columns: { places: number[]; values: number[] }[];
}

export function tabulate(results: readonly Timed[]): SampleTable {
  const builder = new TableBuilder();
  for (const { time, samples } of results) builder.add(time, samples);
  return builder.finish();
}

/** Sorts results' samples into columns, one result at a time. */
export class TableBuilder {
  readonly #series = new Dictionary();
  readonly #layouts = new Dictionary();
  readonly #columns: SampleTable['columns'] = [];
  readonly #times: number[] = [];
  readonly #layoutIds: number[] = [];
  #last = { samples: [] as readonly Sample[], ids: [] as number[], layout: -1 };

  add(time: number, samples: readonly Sample[]): void {
    const last = this.#last;
    const ids = samples.map((sample, place) =>
      sameButValue(sample, last.samples[place])
        ? (last.ids[place] as number)
        : this.#series.id(JSON.stringify({ ...sample, value: 0 })),
    );
    const isSame = last.layout >= 0 && ids.length === last.ids.length && ids.every((id, at) => id === last.ids[at]);
    this.#last = { samples, ids, layout: isSame ? last.layout : this.#layouts.id(JSON.stringify(ids)) };
    for (const id of ids) this.#columns[id] ??= { places: [], values: [] };
    this.addValues(
      time,
      samples.map(({ value }) => value),
    );
  }

  /** For a result with the same series, in the same order, as the one before. */
  addValues(time: number, values: readonly number[]): void {
    const { ids, layout } = this.#last;
    const place = this.#times.push(time) - 1;
    this.#layoutIds.push(layout);
    for (let at = 0; at < ids.length; at++) {
      const column = this.#columns[ids[at] as number] as SampleTable['columns'][number];
      column.places.push(place);
      column.values.push(values[at] as number);
    }
  }

  finish(): SampleTable {
    const parsed = <Value>({ texts }: Dictionary): Value[] => texts.map((text) => JSON.parse(text));
    const [series, layouts] = [parsed<Sample>(this.#series), parsed<number[]>(this.#layouts)];
    return { series, layouts, times: this.#times, layoutIds: this.#layoutIds, columns: this.#columns };
  }
}

export function packSamples({ series, layouts, times, layoutIds, columns }: SampleTable): Buffer {
  const writer = new ColumnWriter();
  writer.json({ series, layouts });
  for (const column of [times, layoutIds, ...columns.map(({ values }) => values)]) writer.column(column);
  return deflateSync(writer.finish());
}

/** A result that is not wanted keeps its place, with no samples. */
export function unpackSamples(bytes: Uint8Array, wanted: (index: number, time: number) => boolean): Timed[] {
  const { reader, series, layouts, times, layoutIds } = begin(bytes);
  const columns = series.map(() => reader.column().reverse());
  const nextSample = (id: number): Sample => {
    const sample = { ...(series[id] as Sample), value: columns[id]?.pop() as number };
    if (sample.labels) sample.labels = { ...sample.labels };
    return sample;
  };
  return times.map((time, index) => {
    const layout = layouts[layoutIds[index] as number] as number[];
    if (wanted(index, time)) return { time, samples: layout.map(nextSample) };
    for (const id of layout) columns[id]?.pop();
    return { time, samples: [] };
  });
}

/** The wanted series, without making an object of any sample. */
export function unpackColumns(bytes: Uint8Array, wanted: (sample: Sample) => boolean): SampleColumn[] {
  return decoding('a block', () => readColumns(bytes, wanted));
}

function readColumns(bytes: Uint8Array, wanted: (sample: Sample) => boolean): SampleColumn[] {
  const { reader, series, layouts, times, layoutIds } = begin(bytes);
  const isRegular = layouts.length === 1 && layouts[0]?.length === series.length;
  const columns = series.map((sample): SampleColumn | undefined => {
    if (wanted(sample)) return { sample, times: isRegular ? times : [], values: reader.column() };
    reader.skipColumn();
    return undefined;
  });
  if (!isRegular) {
    for (const [index, time] of times.entries()) {
      for (const id of layouts[layoutIds[index] as number] as number[]) columns[id]?.times.push(time);
    }
  }
  return columns.filter((column) => column !== undefined);
}

function begin(bytes: Uint8Array): Head & { reader: ColumnReader; times: number[]; layoutIds: number[] } {
  const reader = new ColumnReader(inflateSync(bytes));
  return { ...reader.json<Head>(), reader, times: reader.column(), layoutIds: reader.column() };
}

/** Saves making a key for each sample: a probe mostly reports the same series in the same order. */
function sameButValue(sample: Sample, other: Sample | undefined): boolean {
  return other !== undefined && sameFields(sample, other, 'value');
}

function sameFields(a: object, b: object, except?: string): boolean {
  const keys = Object.keys(a);
  const otherKeys = Object.keys(b);
  if (keys.length !== otherKeys.length || Array.isArray(a) !== Array.isArray(b)) return false;
  return keys.every((key, index) => {
    if (key !== otherKeys[index]) return false;
    const one = (a as Record<string, unknown>)[key];
    const two = (b as Record<string, unknown>)[key];
    return key === except || one === two || (isObject(one) && isObject(two) && sameFields(one, two));
  });
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}
