// Stage 1: where alerts come from. The stages are joined in pipeline.ts.

import { SECOND } from '../base/text/quantity.ts';
import type { Acknowledgement, Alert, ProbeAlerts, ProbeRef } from '../model/alert.ts';
import type { Probe } from '../model/config.ts';
import { type Result, setsStatus } from '../model/result.ts';
import { hasPeriod } from '../model/schedule/schedule.ts';
import type { Recovery } from '../store/incidents/recorder.ts';
import type { ProblemNotes } from './notes.ts';

/** A probe whose alerts changed, and which the channels have yet to be notified of. */
export interface PendingProbe extends ProbeRef {
  /** Whether one of the changes resolved an alert. */
  hasRecovery?: boolean;
}

/** What a probe's config says about its alerts. */
export interface ProbeRules {
  dependsOn: ProbeRef[];
  flapping: boolean;
  /** Whether it may be run outside its schedule, to find the cause of an alert. */
  canRerun: boolean;
  /** How long its next result is waited for. */
  waitMs: number;
}

/** What the pipeline asks of the agent or the cortex that feeds it. */
export interface AlertSource {
  /** False once the probe or its host is removed. */
  exists(probe: ProbeRef): boolean;
  /** The probe's alerts now. */
  current(probe: ProbeRef): ProbeAlerts | undefined;
  /** Whether the probe's changes must wait. */
  isMuted(probe: PendingProbe, now: number): boolean;
  /** The silence or maintenance window that covers the probe, in words. */
  silenceOf(probe: ProbeRef, now: number): string | undefined;
  acknowledgementOf(alert: Alert): Acknowledgement | undefined;
  groupsOf(host: string): readonly string[];
  rulesOf(probe: ProbeRef): ProbeRules | undefined;
  /** When its latest run that measured something started, on the pipeline's clock. */
  measuredAt(probe: ProbeRef): number | undefined;
  /** The alert of the host that should report the probe, if that host is silent. */
  silentHostOf(probe: ProbeRef): ProbeRef | undefined;
  /** The evidence and the repair of the probe's current problem. */
  notesOf?(probe: ProbeRef): ProblemNotes | undefined;
  /** When the probe's incidents ended. */
  recoveriesOf?(probe: ProbeRef): Recovery[] | undefined;
  /** Asks for a run now. */
  rerun(probe: ProbeRef): void;
}

/** The rest of a source whose alerts nothing holds back. */
export const NO_RULES: Omit<AlertSource, 'exists' | 'current'> = {
  isMuted: () => false,
  silenceOf: () => undefined,
  acknowledgementOf: () => undefined,
  groupsOf: () => [],
  rulesOf: () => undefined,
  measuredAt: () => undefined,
  silentHostOf: () => undefined,
  rerun: () => {},
};

/** The part of a source that muting and the channels use. */
export type ChannelView = Pick<
  AlertSource,
  'exists' | 'current' | 'isMuted' | 'acknowledgementOf' | 'groupsOf' | 'recoveriesOf'
>;

/** A job or a rare probe is never run to find a cause, but it may be running just now. */
const RARE_WAIT_MS = 20 * SECOND;

/** `hostOf` gives the host of a dependency that is named without one. `waitMs` is how long a rerun may take. */
export function rulesFrom(
  { timing, dependsOn = [], flapping = false }: Pick<Probe, 'timing' | 'dependsOn' | 'flapping'>,
  hostOf: (probe: string) => string,
  waitMs: number,
): ProbeRules {
  const canRerun = !(timing.job || timing.untimed || timing.after || timing.oncePer || hasPeriod(timing));
  const refs = dependsOn.map((written) => {
    const [probe = '', host = hostOf(probe)] = written.split('/').reverse();
    return { host, probe };
  });
  return { dependsOn: refs, flapping: flapping && !timing.job, canRerun, waitMs: canRerun ? waitMs : RARE_WAIT_MS };
}

export function describeSilence(state: string, until: number, reason: string | undefined): string {
  return `${state} until ${new Date(until).toISOString()}${reason ? `: ${reason}` : ''}`;
}

export function alertsOf(result: Result): ProbeAlerts {
  const { host, probe, time: since, findings = [] } = result;
  const alerts = hasMeasured(result) ? findings.map((finding) => ({ host, probe, since, ...finding })) : undefined;
  return { host, probe, alerts, result };
}

/** False for an interrupted run, and for one that was skipped because the previous run was still going. */
export function hasMeasured(result: Result): boolean {
  return setsStatus(result);
}
