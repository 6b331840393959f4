import type { Probe } from '../../model/config.ts';
import type { Sample } from '../../model/result.ts';
import { conditionsFor, limitIn } from '../runner/thresholds.ts';
import type { Limit } from './forecast.ts';

export interface ChosenLimit extends Limit {
  source: 'given' | 'percent' | 'crit' | 'warn';
}

type Described = Omit<Sample, 'value'>;
type Thresholds = Pick<Probe, 'warn' | 'crit'>;

/** The probe's own crit, else warn, limit for a series; but a percentage ends at 100, or at 0 if low is bad. */
export function ownLimit(series: Described, probeName: string, probe?: Thresholds): ChosenLimit | undefined {
  const threshold = thresholdOf(series, probe);
  // Script kits write df's percentage as a bare number.
  const isImportedDisk = probeName === 'DISK_SPACE' && series.name === 'value' && series.unit === undefined;
  if (series.unit !== '%' && !series.name.endsWith('_percent') && !isImportedDisk) return threshold;
  const side = threshold?.side ?? 'above';
  return { value: side === 'above' ? 100 : 0, side, source: 'percent' };
}

/**
 * A plain number does not say which side is bad, so the probe's conditions decide. Without any, the bad side is the one
 * away from where the series began, so that a series that has crossed the limit counts as having reached it.
 */
export function givenLimit(value: number, start: number, own: ChosenLimit | undefined): ChosenLimit {
  const hasKnownSide = own !== undefined && (own.source !== 'percent' || value > 50);
  return { value, side: hasKnownSide ? own.side : start > value ? 'below' : 'above', source: 'given' };
}

function thresholdOf(series: Described, probe?: Thresholds): ChosenLimit | undefined {
  for (const source of ['crit', 'warn'] as const) {
    const condition = conditionsFor(probe?.[source] ?? [], series).find(({ operator }) => /[<>]/.test(operator));
    if (condition === undefined) continue;
    const side = condition.operator.startsWith('>') ? 'above' : 'below';
    return { value: limitIn(series.unit, condition), side, source };
  }
  return undefined;
}
