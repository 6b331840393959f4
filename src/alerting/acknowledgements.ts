// An agent's acknowledgements. Each probe's is a file, so that the command needs neither the daemon nor a lock.
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writeAtomically } from '../base/files/atomic-write.ts';
import type { Acknowledgement, Alert, ProbeRef } from '../model/alert.ts';
import { type Status, seriesKey, severity } from '../model/result.ts';

const FOLDER = 'acknowledgements';
const FORMAT = 1;

/** Gives the acknowledgement of an alert. It holds until the alert ends or gets worse. */
export type Acknowledged = (alert: Alert) => Acknowledgement | undefined;

export function acknowledge(
  stateDir: string,
  probe: ProbeRef,
  alerts: Alert[],
  acknowledgement: Acknowledgement,
): void {
  const path = pathOf(stateDir, probe);
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const covered = alerts.map((alert) => [occurrenceOf(alert), alert.status]);
  writeAtomically(path, JSON.stringify({ format: FORMAT, ...acknowledgement, alerts: covered }));
}

export function withdrawAcknowledgement(stateDir: string, probe: ProbeRef): void {
  rmSync(pathOf(stateDir, probe), { force: true });
}

/** A file that is missing or cannot be read acknowledges nothing. */
export function readAcknowledgement(stateDir: string, probe: ProbeRef): Acknowledged {
  try {
    const { format, by, time, note, alerts } = JSON.parse(readFileSync(pathOf(stateDir, probe), 'utf8'));
    const covered = new Map<string, Status>(format === FORMAT ? alerts : []);
    return (alert) =>
      severity(alert.status) <= severity(covered.get(occurrenceOf(alert)) ?? 'ok') ? { by, time, note } : undefined;
  } catch {
    return () => undefined;
  }
}

/** The same for a series from when it turns bad until it recovers. */
export function occurrenceOf(alert: Alert): string {
  return `${alert.started ?? alert.since} ${seriesKey(alert)}`;
}

function pathOf(stateDir: string, { host, probe }: ProbeRef): string {
  return join(stateDir, FOLDER, encodeURIComponent(host), `${probe}.json`);
}
