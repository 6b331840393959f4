import { SECOND } from '../../base/text/quantity.ts';
import type { Labels, MetricFamily, Result, Sample, Status } from '../../model/result.ts';
import { findBuiltin } from '../../probes/builtins/all.ts';
import { type ExportedSeries, exportedSeriesOf, exportedValue } from './names.ts';
import { OWN } from './own.ts';
import type { HostSnapshot } from './source.ts';

export interface Family {
  name: string;
  type: 'gauge' | 'counter' | 'histogram' | 'summary' | 'untyped';
  help: string;
  unit?: string;
}

/** The value of a series. Its name is its family's, apart from the parts of a histogram or summary. */
export interface Point {
  name: string;
  labels: Labels;
  value: number;
  family: Family;
}

/** What is exported of a result, apart from its time. */
export type Measured = Pick<
  Result,
  'host' | 'probe' | 'outcome' | 'status' | 'attempts' | 'duration_ms' | 'samples' | 'prometheus'
>;

/** As the exit codes of a Nagios plugin. */
const STATUS_CODES: Record<Status, number> = { ok: 0, warn: 1, crit: 2, unknown: 3 };
/** Prometheus keeps these endings for counters, histograms and summaries, and lets only an untyped metric share them. */
const TYPED_ENDING = /_(?:total|count|sum|bucket)$/;

/** How a run went, and the samples of a successful one. `type` names the built-in whose help to use. */
export function resultPoints(result: Measured, type: string = result.probe): Point[] {
  const labels = { host: result.host, probe: result.probe };
  const points = [
    ownPoint(OWN.status, labels, STATUS_CODES[result.status]),
    ownPoint(OWN.duration, labels, result.duration_ms / SECOND),
    ownPoint(OWN.attempts, labels, result.attempts),
  ];
  if (result.outcome !== 'skipped') points.push(ownPoint(OWN.success, labels, Number(result.outcome === 'success')));
  if (result.outcome !== 'success') return points;

  const { samples = [], prometheus, probe } = result;
  const specs = findBuiltin(type)?.samples ?? {};
  for (const [index, series] of exportedSeriesOf(result, samples).entries()) {
    const sample = samples[index];
    if (series === undefined || sample === undefined) continue;
    const family = prometheus
      ? printedFamily(prometheus, sample.name, series.name)
      : sampleFamily(probe, sample, series, ownValue(specs, sample.name)?.help);
    points.push({ name: series.name, labels: series.labels, value: exportedValue(sample.value, series.scale), family });
  }
  return points;
}

/** The state between runs: whether the host reports, which probes are overdue, and when each last succeeded. */
export function statePoints({ name: host, isUp, probes }: HostSnapshot): Point[] {
  const points = isUp === undefined ? [] : [ownPoint(OWN.up, { host }, Number(isUp))];
  for (const { name: probe, isStale, lastSuccess } of probes) {
    points.push(ownPoint(OWN.stale, { host, probe }, Number(isStale)));
    if (lastSuccess !== undefined) points.push(ownPoint(OWN.lastSuccess, { host, probe }, lastSuccess / SECOND));
  }
  return points;
}

/** False for a probe's run that was interrupted or never started, which says nothing about the probe's status. */
export function isConclusive({ outcome, attempts, job }: Result): boolean {
  return job === true || (outcome !== 'interrupted' && !(outcome === 'skipped' && attempts === 0));
}

function ownPoint(family: Family, labels: Labels, value: number): Point {
  return { name: family.name, labels, value, family };
}

function sampleFamily(probe: string, sample: Sample, { name, scale }: ExportedSeries, help?: string): Family {
  const unit = scale?.unit;
  const type = sample.unit === 'c' ? 'counter' : TYPED_ENDING.test(name) ? 'untyped' : 'gauge';
  const text = help ?? `The sample ${sample.name} of the probe ${probe}.`;
  return { name, type, unit, help: unit === undefined ? text : `${text} Unit: ${unit.replaceAll('_', ' ')}.` };
}

/** The family that a script's HELP and TYPE lines put a sample in, in the terms of the classic text format. */
function printedFamily(families: Record<string, MetricFamily>, written: string, name: string): Family {
  const [, stem = '', ending = ''] = /^(.+)_(bucket|sum|count|total|info)$/.exec(written) ?? [];
  const own = ownValue(families, written);
  const parent = own === undefined ? ownValue(families, stem) : undefined;
  const help = (own ?? parent)?.help ?? 'Printed by a script, with no help text.';
  const isPart = ending === 'sum' || ending === 'count';
  if ((parent?.type === 'histogram' && (isPart || ending === 'bucket')) || (parent?.type === 'summary' && isPart)) {
    return { name: name.slice(0, -ending.length - 1), type: parent.type, help };
  }
  if (own?.type === 'gauge' || own?.type === 'counter' || own?.type === 'summary')
    return { name, type: own.type, help };
  if (parent?.type === 'counter' && ending === 'total') return { name, type: 'counter', help };
  const isGauge = own?.type === 'stateset' || (own ?? parent)?.type === 'info';
  return { name, type: isGauge ? 'gauge' : 'untyped', help };
}

function ownValue<Value>(record: Record<string, Value>, key: string): Value | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}
