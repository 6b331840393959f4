// Stage 1: where alerts come from. The stages are joined in pipeline.ts.
import type { ProbeAlerts, ProbeRef } from '../model/alert.ts';
import { type Result, setsStatus } from '../model/result.ts';

/** A probe whose alerts changed, and which the channels have yet to be notified of. */
export interface PendingProbe extends ProbeRef {
  /** Whether one of the changes resolved an alert. */
  hasRecovery?: boolean;
}

/** What the pipeline asks of the agent or the cortex that feeds it. */
export interface AlertSource {
  /** False once the probe or its host is removed. */
  exists(probe: ProbeRef): boolean;
  /** The probe's alerts now, or undefined if it has never run. */
  current(probe: ProbeRef): ProbeAlerts | undefined;
  isMuted(probe: PendingProbe, now: number): boolean;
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
