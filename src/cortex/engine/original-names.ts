import { type MovedSample, type Sample, seriesKey } from '../../model/result.ts';
import { exportedKey, exportedSeries } from '../../outputs/metrics/names.ts';
import type { Scale } from '../../outputs/metrics/units.ts';
import { withoutValue } from '../../store/results/sample-stubs.ts';
import type { EngineSeries } from './client.ts';
import type { HostProbe } from './promql.ts';

/** A series as its probe reported it, and how its values were scaled for export. */
export interface Original {
  series: MovedSample;
  scale?: Scale;
}

/** Maps an engine's series back to a probe's own names, labels and units, using the stored samples that it has seen. */
export class OriginalNames {
  readonly #subject: HostProbe;
  /** By `seriesKey`, in the order in which they were first seen. */
  readonly #seen = new Map<string, MovedSample>();
  #byKey: Map<string, Original> | undefined;
  readonly #byName = new Map<string, Original>();

  constructor(subject: HostProbe) {
    this.#subject = subject;
  }

  readonly learn = (sample: Sample): void => {
    const key = seriesKey(sample);
    if (this.#seen.has(key) && this.#seen.get(key)?.unit === sample.unit) return;
    this.#seen.set(key, withoutValue(sample));
    this.#byKey = undefined;
  };

  get order(): string[] {
    return [...this.#seen.keys()];
  }

  /** The names that a sample may have in the engine. Undefined if it has not been seen. */
  exportedNames(name: string): string[] | undefined {
    const alike = [...this.#seen.values()].filter((sample) => sample.name === name);
    const names = new Set(alike.flatMap((sample) => this.#exports(sample).map((series) => series.name)));
    return names.size > 0 ? [...names] : undefined;
  }

  knows(series: EngineSeries): boolean {
    return this.#index().has(exportedKey(series));
  }

  /** One that was never seen is named after another of its metric, or else keeps the engine's name and unit. */
  original(found: EngineSeries): Original {
    const known = this.#index().get(exportedKey(found));
    if (known !== undefined) return known;
    const { host, probe, sample, ...own } = found.labels;
    const labels = Object.keys(own).length > 0 ? own : undefined;
    const sameMetric = this.#byName.get(found.name);
    if (sameMetric === undefined) return { series: { name: found.name, labels } };
    return {
      series: { ...sameMetric.series, name: sample ?? sameMetric.series.name, labels },
      scale: sameMetric.scale,
    };
  }

  /** A sample does not say whether it was printed as Prometheus text, so both of its names count. */
  #exports(sample: MovedSample): ReturnType<typeof exportedSeries>[] {
    return [this.#subject, { ...this.#subject, prometheus: {} }].map((origin) => exportedSeries(origin, sample));
  }

  #index(): Map<string, Original> {
    if (this.#byKey !== undefined) return this.#byKey;
    const byKey = new Map<string, Original>();
    for (const series of this.#seen.values()) {
      for (const { name, labels, scale } of this.#exports(series)) {
        const original = { series, scale };
        const key = exportedKey({ name, labels });
        // Of two samples that collide in one series, the one that kept its name has it, and the other gets a label.
        if (!byKey.has(key) || name.endsWith(series.name)) byKey.set(key, original);
        byKey.set(exportedKey({ name, labels: { sample: series.name, ...labels } }), original);
        this.#byName.set(name, original);
      }
    }
    this.#byKey = byKey;
    return byKey;
  }
}

/** Undoes `exportedValue`, and the last digit's worth of error that the two conversions make. */
export function originalValue(value: number, scale: Scale | undefined): number {
  if (scale === undefined || scale.factor === 1) return value;
  return Number(((value - scale.offset) / scale.factor).toPrecision(14));
}
