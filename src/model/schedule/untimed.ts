import type { Schedule } from '../config.ts';
import type { Pattern } from './pattern.ts';

const NO_TIMES: Omit<Pattern, 'description'> = {
  clock: 'epoch',
  hasPeriod: false,
  atOrAfter: () => Number.POSITIVE_INFINITY,
  atOrBefore: () => Number.NEGATIVE_INFINITY,
};

/** The schedules that the clock never makes due. */
export const UNTIMED: Record<NonNullable<Schedule['untimed']>, Pattern> = {
  request: { ...NO_TIMES, description: 'on request' },
  boot: { ...NO_TIMES, description: 'at boot' },
};
