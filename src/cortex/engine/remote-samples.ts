import { HOUR } from '../../base/text/quantity.ts';
import type { MovedSample, Result } from '../../model/result.ts';
import { exportedKey, exportedSeriesOf } from '../../outputs/metrics/names.ts';
import type { Scale } from '../../outputs/metrics/units.ts';
import { BLOCK_RESULTS } from '../../store/results/compaction.ts';
import type { EngineClient } from './client.ts';
import { originalValue } from './original-names.ts';

/** VictoriaMetrics keeps 12 significant digits. */
const TOLERANCE = 1e-11;
const CHUNK_MS = 4 * HOUR;

/** A sample's value in the engine, in the probe's unit. An `unsendable` sample has no series that it could be sent in. */
export type RemoteValue = number | 'missing' | 'unsendable';

interface RemoteSeries {
  values: Map<number, number> | undefined;
  scale: Scale | undefined;
}

/** The values that an engine has for some results of one probe. */
export class RemoteSamples {
  readonly #series: Map<string, Map<number, number>>;
  /** A probe mostly reports the same series each time, and naming them is most of the work. */
  readonly #matched = new Map<string, (RemoteSeries | undefined)[]>();

  static async fetch(client: EngineClient, results: Result[]): Promise<RemoteSamples> {
    const times = results.map(({ time }) => Date.parse(time));
    const range = { since: Math.min(...times), until: Math.max(...times) };
    const found = results[0] === undefined ? [] : await client.samples(results[0], range);
    const byTime = (at: number[], values: number[]): Map<number, number> =>
      new Map(at.map((time, index) => [time, values[index] as number]));
    return new RemoteSamples(
      new Map(found.map((series) => [exportedKey(series), byTime(series.times, series.values)])),
    );
  }

  private constructor(series: Map<string, Map<number, number>>) {
    this.#series = series;
  }

  /** For each of a result's samples, which must be all that it had. */
  of(result: Result, samples: MovedSample[]): RemoteValue[] {
    if (result.outcome !== 'success') return samples.map(() => 'unsendable');
    const time = Date.parse(result.time);
    return this.#match(result, samples).map((series) => {
      const value = series?.values?.get(time);
      if (series === undefined) return 'unsendable';
      return value === undefined ? 'missing' : originalValue(value, series.scale);
    });
  }

  #match(result: Result, samples: MovedSample[]): (RemoteSeries | undefined)[] {
    const shape = JSON.stringify([!result.prometheus, samples.map(({ name, unit, labels }) => [name, unit, labels])]);
    const matched =
      this.#matched.get(shape) ??
      exportedSeriesOf(result, samples).map(
        (series) => series && { values: this.#series.get(exportedKey(series)), scale: series.scale },
      );
    this.#matched.set(shape, matched);
    return matched;
  }
}

export function isSameValue(value: number, remote: RemoteValue | undefined): boolean {
  return typeof remote === 'number' && Math.abs(remote - value) <= Math.abs(value) * TOLERANCE;
}

/** Results of one probe, with the values that have moved put back. One that the engine has lost stays as moved. */
export async function withMovedValues(client: EngineClient, results: Result[]): Promise<Result[]> {
  const whole: Result[] = [];
  for await (const some of completed(client, results)) whole.push(...some);
  return whole;
}

/** As `withMovedValues`, in chunks. The results are in the order of time, either way. */
export async function* completed(client: EngineClient, results: Iterable<Result>): AsyncGenerator<Result[]> {
  for (const some of chunks(results)) {
    const moved = some.filter((result) => result.moved_samples !== undefined);
    const remote = await RemoteSamples.fetch(client, moved);
    yield some.map((result) => restoreValues(remote, result));
  }
}

/** The engine returns every sample between two results, and a filter may have picked them from a whole year. */
function* chunks(results: Iterable<Result>): Generator<Result[]> {
  let some: Result[] = [];
  for (const result of results) {
    const span = Math.abs(Date.parse(result.time) - Date.parse((some[0] ?? result).time));
    if (span > CHUNK_MS || some.length === BLOCK_RESULTS) {
      yield some;
      some = [];
    }
    some.push(result);
  }
  if (some.length > 0) yield some;
}

function restoreValues(remote: RemoteSamples, result: Result): Result {
  const { moved_samples, samples: local = [], ...rest } = result;
  if (moved_samples === undefined) return result;
  const values = remote.of(result, [...moved_samples, ...local]);
  const fetched = moved_samples.flatMap(({ name, ...more }, index) => {
    const value = values[index];
    return typeof value === 'number' ? [{ name, value, ...more }] : [];
  });
  const lost = moved_samples.filter((_, index) => typeof values[index] !== 'number');
  const samples = [...fetched, ...local];
  return { ...rest, ...(samples.length > 0 && { samples }), ...(lost.length > 0 && { moved_samples: lost }) };
}
