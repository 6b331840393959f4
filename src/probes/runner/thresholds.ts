import { formatNumber, formatValue, parseDuration, parseSize, SECOND } from '../../base/text/quantity.ts';
import type { Condition, Probe } from '../../model/config.ts';
import type { Finding, Sample } from '../../model/result.ts';
import { subject } from './summary.ts';

const COMPARISONS: Record<Condition['operator'], (value: number, limit: number) => boolean> = {
  '<': (value, limit) => value < limit,
  '<=': (value, limit) => value <= limit,
  '>': (value, limit) => value > limit,
  '>=': (value, limit) => value >= limit,
  '==': (value, limit) => value === limit,
  '!=': (value, limit) => value !== limit,
};

/** One finding for each sample that meets a `crit` or `warn` condition. */
export function applyThresholds(thresholds: Pick<Probe, 'warn' | 'crit'>, samples: readonly Sample[]): Finding[] {
  const findings: Finding[] = [];
  if (thresholds.warn.length === 0 && thresholds.crit.length === 0) return findings;
  for (const sample of samples) {
    const crit = firstMet(thresholds.crit, sample);
    const condition = crit ?? firstMet(thresholds.warn, sample);
    if (condition === undefined) continue;
    const { name, labels } = sample;
    findings.push({ name, labels, status: crit ? 'crit' : 'warn', message: explain(condition, sample) });
  }
  return findings;
}

/** The conditions of one list that govern a series: those that match its labels replace those without labels. */
export function conditionsFor(conditions: readonly Condition[], series: Omit<Sample, 'value'>): Condition[] {
  const matching = conditions.filter(
    ({ sample, labels }) => sample === series.name && labels.every((test) => passes(test, series)),
  );
  const specific = matching.filter(({ labels }) => labels.length > 0);
  return specific.length > 0 ? specific : matching;
}

/** A condition's limit in the unit of the sample, since a script may print `MB` or `ms`. */
export function limitIn(unit: string | undefined, { limit, measure }: Condition): number {
  if (measure === undefined || unit === undefined) return limit;
  if (measure === 'bytes') return limit / (parseSize(`1${unit}`) ?? 1);
  const ms = unit === 'us' ? 0.001 : (parseDuration(`1${unit}`) ?? SECOND);
  return (limit * SECOND) / ms;
}

function firstMet(conditions: readonly Condition[], sample: Sample): Condition | undefined {
  if (!conditions.some((condition) => condition.sample === sample.name)) return undefined;
  return conditionsFor(conditions, sample).find((condition) =>
    COMPARISONS[condition.operator](sample.value, limitIn(sample.unit, condition)),
  );
}

function passes(
  { name, operator, value }: Condition['labels'][number],
  { labels = {} }: Omit<Sample, 'value'>,
): boolean {
  const actual = (Object.hasOwn(labels, name) && labels[name]) || '';
  const matches = operator.endsWith('~') ? new RegExp(`^(?:${value})$`).test(actual) : actual === value;
  return matches !== operator.startsWith('!');
}

function explain(condition: Condition, sample: Sample): string {
  const unit = sample.unit ?? (condition.measure === 'bytes' ? 'B' : 's');
  const value = condition.measure === undefined ? plainValue(sample.value, condition) : formatValue(sample.value, unit);
  const where = subject(sample);
  return `${where === '' ? '' : `${where}: `}${sample.name} ${value} ${condition.operator} ${condition.written}`;
}

/** Rounded, unless that would make the message untrue, as in `80 > 80`. */
function plainValue(value: number, { operator, limit }: Condition): string {
  const rounded = formatNumber(value);
  return COMPARISONS[operator](Number(rounded), limit) ? rounded : String(value);
}
