import { checkAvailability } from './availability.ts';
import { checkLastingProblems } from './lasting-problems.ts';
import { checkFlapping, checkHolds } from './on-call.ts';
import { checkPeriods } from './periods.ts';
import { checkRecoveries } from './recoveries.ts';
import { checkResults } from './results.ts';
import type { Trace, Violation } from './trace.ts';

const CHECKS = [
  checkPeriods,
  checkRecoveries,
  checkLastingProblems,
  checkResults,
  checkHolds,
  checkFlapping,
  checkAvailability,
];

/** All that is wrong with a finished history. */
export function violationsOf(trace: Trace): Violation[] {
  return CHECKS.flatMap((check) => [...check(trace)]);
}
