import { formatNumber, formatValue } from '../../base/text/quantity.ts';
import type { Condition, Probe } from '../../model/config.ts';
import type { Finding, Sample } from '../../model/result.ts';
import { subject } from './summary.ts';
import { unitFactor } from './units.ts';

const COMPARISONS: Record<Condition['operator'], (value: number, limit: number) => boolean> = {
  '<': (value, limit) => value < limit,
  '<=': (value, limit) => value <= limit,
  '>': (value, limit) => value > limit,
  '>=': (value, limit) => value >= limit,
  '==': (value, limit) => value === limit,
  '!=': (value, limit) => value !== limit,
};

/** One finding for each sample that meets a `crit` or `warn` condition, or whose unit does not fit one. */
export function applyThresholds(thresholds: Pick<Probe, 'warn' | 'crit'>, samples: readonly Sample[]): Finding[] {
  const findings: Finding[] = [];
  if (thresholds.warn.length === 0 && thresholds.crit.length === 0) return findings;
  for (const sample of samples) {
    const crit = firstMet(thresholds.crit, sample);
    const condition = crit ?? firstMet(thresholds.warn, sample);
    const unfit = crit ? undefined : (firstUnfit(thresholds.crit, sample) ?? firstUnfit(thresholds.warn, sample));
    const { name, labels, value, unit } = sample;
    if (unfit !== undefined) {
      const message = `cannot check ${name}: ${formatValue(value, unit)} cannot be compared with ${unfit.written}`;
      findings.push({ name, labels, status: 'unknown', message });
    } else if (condition !== undefined) {
      findings.push({ name, labels, status: crit ? 'crit' : 'warn', message: explain(condition, sample) });
    }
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
export function limitIn(unit: string | undefined, condition: Condition): number {
  const { limit, measure } = condition;
  if (measure === undefined || unit === undefined) return limit;
  // Rounding keeps 300ms from becoming 299.99999999999994.
  const factor = unitFactor(unit, condition) ?? 1;
  return factor === 1 ? limit : Number((limit / factor).toPrecision(15));
}

function fits({ unit }: Sample, condition: Condition): boolean {
  return unit === undefined || condition.measure === undefined || unitFactor(unit, condition) !== undefined;
}

function firstUnfit(conditions: readonly Condition[], sample: Sample): Condition | undefined {
  if (!conditions.some((condition) => condition.sample === sample.name && !fits(sample, condition))) return undefined;
  return conditionsFor(conditions, sample).find((condition) => !fits(sample, condition));
}

function firstMet(conditions: readonly Condition[], sample: Sample): Condition | undefined {
  if (!conditions.some((condition) => condition.sample === sample.name)) return undefined;
  return conditionsFor(conditions, sample).find(
    (condition) =>
      fits(sample, condition) && COMPARISONS[condition.operator](sample.value, limitIn(sample.unit, condition)),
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
