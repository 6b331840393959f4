import { HOUR } from '../../base/text/quantity.ts';
import type { MovedSample, Result } from '../../model/result.ts';
import { exportedKey, exportedSeriesOf } from '../../outputs/metrics/names.ts';
import type { Scale } from '../../outputs/metrics/units.ts';
import { BLOCK_RESULTS } from '../../store/results/compaction.ts';
import type { EngineClient } from './client.ts';
import { originalValue } from './naming.ts';

/** VictoriaMetrics keeps 12 significant digits. */
const TOLERANCE = 1e-11;
const PORTION_MS = 4 * HOUR;

/** What the engine has of a sample: its value in the probe's unit, nothing, or no series that it could ever be in. */
export type Holding = number | 'missing' | 'unsendable';

interface Place {
  values: Map<number, number> | undefined;
  scale: Scale | undefined;
}

/** What an engine has for some results of one probe. */
export class Holdings {
  readonly #series: Map<string, Map<number, number>>;
  /** A probe mostly reports the same series each time, and naming them is most of the work. */
  readonly #places = new Map<string, (Place | undefined)[]>();

  static async fetch(client: EngineClient, results: Result[]): Promise<Holdings> {
    const times = results.map(({ time }) => Date.parse(time));
    const stretch = { since: Math.min(...times), until: Math.max(...times) };
    const found = results[0] === undefined ? [] : await client.samples(results[0], stretch);
    const byTime = (at: number[], values: number[]): Map<number, number> =>
      new Map(at.map((time, index) => [time, values[index] as number]));
    return new Holdings(new Map(found.map((series) => [exportedKey(series), byTime(series.times, series.values)])));
  }

  private constructor(series: Map<string, Map<number, number>>) {
    this.#series = series;
  }

  /** For each of a result's samples, which must be all that it had. */
  of(result: Result, samples: MovedSample[]): Holding[] {
    if (result.outcome !== 'success') return samples.map(() => 'unsendable');
    const time = Date.parse(result.time);
    return this.#placesOf(result, samples).map((place) => {
      const value = place?.values?.get(time);
      if (place === undefined) return 'unsendable';
      return value === undefined ? 'missing' : originalValue(value, place.scale);
    });
  }

  #placesOf(result: Result, samples: MovedSample[]): (Place | undefined)[] {
    const shape = JSON.stringify([!result.prometheus, samples.map(({ name, unit, labels }) => [name, unit, labels])]);
    const places =
      this.#places.get(shape) ??
      exportedSeriesOf(result, samples).map(
        (series) => series && { values: this.#series.get(exportedKey(series)), scale: series.scale },
      );
    this.#places.set(shape, places);
    return places;
  }
}

export function isSameValue(value: number, holding: Holding | undefined): boolean {
  return typeof holding === 'number' && Math.abs(holding - value) <= Math.abs(value) * TOLERANCE;
}

/** Results of one probe, with the values that have moved put back. One that the engine has lost stays as moved. */
export async function withMovedValues(client: EngineClient, results: Result[]): Promise<Result[]> {
  const whole: Result[] = [];
  for await (const some of completed(client, results)) whole.push(...some);
  return whole;
}

/** As `withMovedValues`, a portion at a time. The results are in the order of time, either way. */
export async function* completed(client: EngineClient, results: Iterable<Result>): AsyncGenerator<Result[]> {
  for (const some of portions(results)) {
    const moved = some.filter((result) => result.moved_samples !== undefined);
    const holdings = await Holdings.fetch(client, moved);
    yield some.map((result) => putBack(holdings, result));
  }
}

/** The engine gives all that lies between two results, and a filter may have picked them from a whole year. */
function* portions(results: Iterable<Result>): Generator<Result[]> {
  let some: Result[] = [];
  for (const result of results) {
    const span = Math.abs(Date.parse(result.time) - Date.parse((some[0] ?? result).time));
    if (span > PORTION_MS || some.length === BLOCK_RESULTS) {
      yield some;
      some = [];
    }
    some.push(result);
  }
  if (some.length > 0) yield some;
}

function putBack(holdings: Holdings, result: Result): Result {
  const { moved_samples, samples: held = [], ...rest } = result;
  if (moved_samples === undefined) return result;
  const values = holdings.of(result, [...moved_samples, ...held]);
  const fetched = moved_samples.flatMap(({ name, ...more }, index) => {
    const value = values[index];
    return typeof value === 'number' ? [{ name, value, ...more }] : [];
  });
  const lost = moved_samples.filter((_, index) => typeof values[index] !== 'number');
  const samples = [...fetched, ...held];
  return { ...rest, ...(samples.length > 0 && { samples }), ...(lost.length > 0 && { moved_samples: lost }) };
}
