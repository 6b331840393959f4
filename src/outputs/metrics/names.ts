import type { Labels, Result, Sample } from '../../model/result.ts';
import { OWN_NAMES } from './own.ts';
import { inBaseUnits, type Scale } from './units.ts';

/** Where a sample comes from. Of `prometheus`, only its presence counts. */
export type Origin = Pick<Result, 'host' | 'probe' | 'prometheus'>;

/** A series as Prometheus knows it, the same in /metrics, remote write and OTLP. */
export interface ExportedSeries {
  name: string;
  labels: Labels;
  /** Absent for a plain number. */
  scale?: Scale;
}

type Named = Omit<Sample, 'value'>;

const PREFIX = 'probe_agent';
const MOST_PREFIXES = 3;
/** Labels that the agent, a scraper or an engine sets. */
const TAKEN_LABEL = /^(?:host|probe|sample|job|instance|le|quantile|__.*)$/;
const NUMBER = /^[+-]?(?:(?:\d+\.?\d{0,40}|\.\d+)(?:e[+-]?\d{1,2})?|inf)$/i;
const NAGIOS_COUNTER = 'c';

/**
 * The series of one sample. The `probe` label keeps apart probes whose names run together, and the `sample` label
 * samples whose names change in the conversion.
 */
export function exportedSeries(origin: Origin, sample: Named): ExportedSeries {
  const isNative = origin.prometheus !== undefined;
  const plain = isNative ? nativeName(sample.name) : wordsOf(sample.name).join('_');
  const labels = exportedLabels(origin, sample, isNative);
  if (plain !== sample.name) labels.sample = wellFormed(sample.name);
  if (isNative) return { name: unreserved(plain), labels };

  const isCounter = sample.unit === NAGIOS_COUNTER;
  const { words, scale } = inBaseUnits(wordsOf(sample.name), isCounter ? '' : sample.unit);
  const suffix = isCounter && words.at(-1) !== 'total' ? ['total'] : [];
  const name = unreserved([PREFIX, ...wordsOf(origin.probe), ...words, ...suffix].join('_'));
  return scale?.unit ? { name, labels, scale } : { name, labels };
}

/**
 * The series of all the samples of a result, in their order. Where a change of unit makes two collide, as `rtt` in ms
 * and `rtt_seconds` do, the renamed one gets a `sample` label. One that still has no series of its own is undefined.
 */
export function exportedSeriesOf(origin: Origin, samples: readonly Named[]): (ExportedSeries | undefined)[] {
  const all = samples.map((sample) => ({ sample, series: exportedSeries(origin, sample) }));
  const claims = new Map<string, number>();
  const keys = all.map(({ series }) => exportedKey(series));
  for (const key of keys) claims.set(key, (claims.get(key) ?? 0) + 1);
  if (claims.size === all.length) return all.map(({ series }) => series);

  const taken = new Set<string>();
  return all.map(({ sample, series }, index) => {
    const isShared = claims.get(keys[index] ?? '') !== 1;
    if (isShared && !series.name.endsWith(sample.name)) series.labels.sample = wellFormed(sample.name);
    const key = exportedKey(series);
    if (taken.has(key)) return undefined;
    taken.add(key);
    return series;
  });
}

/** A stored value as it is exported. */
export function exportedValue(value: number, scale: Scale | undefined): number {
  if (scale === undefined || scale.factor === 1) return value;
  // Dividing by 1000 is exact where multiplying by 0.001 is not.
  return (scale.factor < 1 ? value / inverse(scale.factor) : value * scale.factor) + scale.offset;
}

/** Equal for equal series. */
export function exportedKey({ name, labels }: Pick<ExportedSeries, 'name' | 'labels'>): string {
  return name + JSON.stringify(labels, Object.keys(labels).sort());
}

function inverse(factor: number): number {
  return Number((1 / factor).toPrecision(15));
}

function wordsOf(name: string): string[] {
  return name.toLowerCase().match(/[a-z\d]+/g) ?? ['value'];
}

function nativeName(name: string): string {
  return name.replace(/[^\w:]/g, '_').replace(/^(?=\d|$)/, '_');
}

function unreserved(name: string): string {
  return OWN_NAMES.has(name) ? `exported_${name}` : name;
}

function exportedLabels({ host, probe }: Origin, sample: Named, isNative: boolean): Labels {
  const labels = new Map([
    ['host', host],
    ['probe', probe],
  ]);
  const isBound = (name: string, value: string): boolean =>
    isNative && (name === 'quantile' || (name === 'le' && sample.name.endsWith('_bucket'))) && NUMBER.test(value);
  const renamed: [string, string][] = [];
  // To Prometheus an empty label is no label.
  for (const [name, value] of Object.entries(sample.labels ?? {}).filter(([, text]) => text !== '')) {
    const isFree = /^[a-z_]\w*$/i.test(name) && (!TAKEN_LABEL.test(name) || isBound(name, value));
    if (isFree) labels.set(name, wellFormed(value));
    else renamed.push([name, value]);
  }
  let numbered = 0;
  for (const [name, value] of renamed.sort(([a], [b]) => (a < b ? -1 : 1))) {
    const wanted = name.replace(/\W/g, '_').replace(/^(?=\d|$)/, '_');
    let free = wanted;
    // Names in another script all become underscores. Prefixes alone would then grow with their number.
    for (let tries = 0; TAKEN_LABEL.test(free) || labels.has(free); tries++) {
      free = tries < MOST_PREFIXES ? `exported_${free}` : `exported_${wanted}_${++numbered}`;
    }
    labels.set(free, wellFormed(value));
  }
  return Object.fromEntries(labels);
}

/** UTF-8 has no half of a surrogate pair. */
function wellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, '\uFFFD');
}
