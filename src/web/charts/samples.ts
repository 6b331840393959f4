import type { Chart, ChartSeries } from '../../cortex/api/types.ts';

/** The sample that says most of a probe: the first that a condition names, else a percentage, else the first. */
export function headline(samples: { name: string; unit?: string }[], conditions: string[] = []): string | undefined {
  const named = conditions.map((condition) => samples.find(({ name }) => condition.split(/[\s{<>=!]/)[0] === name));
  const shares = samples.filter(({ unit }) => unit === '%');
  const fullness = shares.find(({ name }) => /^(used|busy)_/.test(name));
  return (named.find(Boolean) ?? fullness ?? shares[0] ?? samples[0])?.name;
}

/** The series that have a value in the chart's range, by sample. */
export function bySample({ series }: Chart): Map<string, ChartSeries[]> {
  const groups = new Map<string, ChartSeries[]>();
  for (const one of series) {
    if (one.values.some((value) => value !== null)) groups.set(one.name, [...(groups.get(one.name) ?? []), one]);
  }
  return groups;
}
