import type { Probe } from '../config.ts';
import type { Result } from '../result.ts';
import { type History, isDone, needsCatchUp, periodAt } from './due.ts';
import { hasPeriod } from './schedule.ts';

interface ProbeFacts {
  config: Pick<Probe, 'timing'>;
  history: History;
  /** Its latest result. */
  current?: Result;
}

const iso = (time: number): string => new Date(time).toJSON();

/**
 * What to say of a period that the agent has recorded as missed, and will not run. `isOpen` is whether that has been
 * said already: only a success ends it, not the start of the next period.
 */
export function missedPeriod(
  { config: { timing }, history, current }: ProbeFacts,
  time: number,
  isOpen: boolean,
): string | undefined {
  const [start] = hasPeriod(timing) ? (periodAt(timing, time) ?? []) : [];
  if (start === undefined || isDone(timing, history, time) || needsCatchUp(timing, history, time)) return undefined;
  const isMissed = isRecordedAsMissed({ history }, time);
  // A failed run of this period is a problem already, as is a job's that was cut off or skipped.
  const hasGoneWrong = current?.outcome === 'failure' || (timing.job === true && current?.status !== 'ok');
  const isReported = current !== undefined && hasGoneWrong && Date.parse(current.time) >= start;
  if (!isOpen && (!isMissed || isReported)) return undefined;
  const last = describeLastSuccess(history);
  return isMissed ? `missed its run of ${iso(start)}, and does not catch up: ${last}` : `still owed: ${last}`;
}

export function describeLastSuccess({ lastSuccess }: History): string {
  return lastSuccess === undefined ? 'it has never succeeded' : `its last success was at ${iso(lastSuccess)}`;
}

export function isRecordedAsMissed({ history: { period } }: Pick<ProbeFacts, 'history'>, time: number): boolean {
  return period?.state === 'missed' && period.start <= time && time < period.end;
}
