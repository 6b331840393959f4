// Evidence and a repair are each on one result. A notification may be made from a later one, so they are kept here.
import { MINUTE } from '../base/text/quantity.ts';
import { type ProbeAlerts, type ProbeRef, probeKey } from '../model/alert.ts';
import { type Repair, type Result, setsStatus } from '../model/result.ts';
import { defineState, type StateOf, type StateStore } from '../store/state.ts';

/** A repair that takes longer does not hold back the alert any more. */
const REPAIR_HOLD_MS = 2 * MINUTE;
/** How long a repair outlasts the problem, so that a cortex can still notify it after its group's wait. */
const REPAIR_KEPT_MS = 15 * MINUTE;

export type ProblemNotes = Pick<Result, 'evidence' | 'repair'>;

/** By `probeKey`. */
export const problemNotes: StateOf<ProblemNotes> = defineState('alerts/notes/');

/** Takes each of a probe's results, in order. */
export function noteResult(state: StateStore, result: Result): void {
  if (!setsStatus(result)) return;
  const table = problemNotes(state);
  const known = table.get(probeKey(result));
  const kept = known && stillApplies(known, result) ? known : {};
  const { evidence = kept.evidence, repair = kept.repair } = result;
  if (evidence ?? repair) table.set(probeKey(result), { evidence, repair });
  else if (known !== undefined) table.delete(probeKey(result));
}

/** A probe that returns to the kit must not be notified with the notes of an old problem. */
export function forgetNotes(state: StateStore, isRemoved: (probe: ProbeRef) => boolean): void {
  for (const [key] of problemNotes(state).list()) {
    const [host = '', probe = ''] = key.split('/');
    if (isRemoved({ host, probe })) problemNotes(state).delete(key);
  }
}

export function withNotes(update: ProbeAlerts, notes: ProblemNotes | undefined): ProbeAlerts {
  return notes && update.result ? { ...update, result: { ...update.result, ...notes } } : update;
}

export function isBeingRepaired({ repair }: ProblemNotes = {}, now: number): boolean {
  return repair !== undefined && repair.helped === undefined && ageOf(repair, now) < REPAIR_HOLD_MS;
}

function stillApplies({ repair }: ProblemNotes, result: Result): boolean {
  if (result.status !== 'ok') return repair?.helped !== true;
  if (result.repair !== undefined) return true;
  return repair !== undefined && repair.helped !== false && ageOf(repair, Date.parse(result.time)) < REPAIR_KEPT_MS;
}

function ageOf({ started = '' }: Repair, now: number): number {
  return Math.abs(now - Date.parse(started));
}
