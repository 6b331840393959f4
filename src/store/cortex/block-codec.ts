// Packing and unpacking blocks takes tens of milliseconds, so a daemon does it in threads that do nothing else.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { INSTALL_ROOT } from '../../base/folders.ts';
import { type Sample, seriesKey } from '../../model/result.ts';
import { packBlock } from '../blocks/block.ts';
import { Damage } from '../errors.ts';
import { type PackedResults, type SeriesQuery, type StoredSeries, seriesOf } from '../results/read.ts';
import { WORKER_OPTIONS } from './worker-options.ts';

/** A list of numbers passes between threads far faster as a typed array. */
interface SentSeries extends Omit<StoredSeries, 'times' | 'values'> {
  times: Float64Array;
  values: Float64Array;
}

/** What has been read already, or where in an embedded store to read it. */
type SeriesSource = PackedResults | { stateDir: string; host: string; probe: string };

const JOBS = {
  /** With `withSeen` it also gives what `onSeries` would have been called with. */
  async series(
    source: SeriesSource,
    query: SeriesQuery,
    withSeen: boolean,
  ): Promise<{ series: SentSeries[]; seen: Sample[] }> {
    // A cortex on PostgreSQL never loads SQLite.
    const packed =
      'blocks' in source
        ? source
        : (await import('./embedded/read-file.ts')).readFromFile(source.stateDir, source.host, source.probe, query);
    const seen = new Map<string, Sample>();
    const onSeries = (sample: Sample): void => void seen.set(seriesKey(sample), sample);
    const series = seriesOf(packed, withSeen ? { ...query, onSeries } : query);
    return { series: convertLists(series, (list) => new Float64Array(list)), seen: [...seen.values()] };
  },
  pack: packBlock,
};

type Jobs = typeof JOBS;

export type BlockCodec = <Name extends keyof Jobs>(
  job: Name,
  ...args: Parameters<Jobs[Name]>
) => Promise<Awaited<ReturnType<Jobs[Name]>>>;

export interface CodecReply {
  value?: unknown;
  error?: { message: string; isDamage: boolean };
}

export const codecInThisThread: BlockCodec = async (job, ...args) => Reflect.apply(JOBS[job], undefined, args);

/** Each kind of job has its own thread, so that charts and compaction do not wait for each other. */
export function codecInWorkers(): BlockCodec {
  const workers = { series: new CodecWorker(), pack: new CodecWorker() };
  return (job, ...args) => workers[job].run(job, args);
}

export async function unpackSeries(
  codec: BlockCodec,
  source: SeriesSource,
  { onSeries, ...query }: SeriesQuery,
): Promise<StoredSeries[]> {
  const { series, seen } = await codec('series', source, query, onSeries !== undefined);
  for (const sample of seen) onSeries?.(sample);
  return convertLists(series, toArray);
}

/** Series that share their list of times go on sharing one. */
function convertLists<Series extends { times: object; values: object }, List>(
  all: Series[],
  convert: (list: Series['times' | 'values']) => List,
): (Omit<Series, 'times' | 'values'> & { times: List; values: List })[] {
  const converted = new Map<object, List>();
  return all.map((series) => {
    const times = converted.get(series.times) ?? convert(series.times);
    converted.set(series.times, times);
    return { ...series, times, values: convert(series.values) };
  });
}

/** Several times faster than `Array.from`. */
function toArray(numbers: Float64Array): number[] {
  const list = new Array<number>(numbers.length);
  for (let at = 0; at < numbers.length; at++) list[at] = numbers[at] as number;
  return list;
}

/** It starts with the first job. If it dies, its jobs fail, and the next one starts another. */
class CodecWorker {
  #worker: Worker | undefined;
  /** Replies come in the order of the jobs. */
  readonly #pending: { resolve: (value: never) => void; reject: (error: Error) => void }[] = [];

  run(job: keyof Jobs, args: unknown[]): Promise<never> {
    return new Promise((resolve, reject) => {
      this.#worker ??= this.#start();
      this.#worker.postMessage({ job, args });
      this.#worker.ref();
      this.#pending.push({ resolve, reject });
    });
  }

  #start(): Worker {
    const worker = new Worker(join(INSTALL_ROOT, 'dist', 'task-block-codec.js'), WORKER_OPTIONS);
    worker.on('message', ({ value, error }: CodecReply) => {
      if (worker !== this.#worker) return;
      const job = this.#pending.shift();
      if (this.#pending.length === 0) worker.unref();
      if (error === undefined) job?.resolve(value as never);
      else job?.reject(error.isDamage ? new Damage(error.message) : new Error(error.message));
    });
    return worker.on('error', (error: Error) => {
      this.#worker = undefined;
      for (const { reject } of this.#pending.splice(0)) reject(error);
    });
  }
}
