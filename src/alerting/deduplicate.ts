// Stage 4: a channel is notified only of how the alerts differ from what it was last notified of.
import { shorten } from '../base/text/printable.ts';
import {
  type Alert,
  type AlertChange,
  alertChanges,
  bySeries,
  isAboutWholeProbe,
  type ProbeAlerts,
  type ProbeRef,
  probeKey,
} from '../model/alert.ts';
import { type Result, seriesKey, severity } from '../model/result.ts';
import type { StateTable } from '../store/state.ts';
import type { Filter } from './filter.ts';
import type { Notified, NotifiedAlert } from './state.ts';

const MAX_MESSAGE_LENGTH = 1000;

/** What deduplication needs to know of a channel. */
export interface Route {
  accepts: Filter;
  tracksAlerts: boolean;
}

/** The alerts that one channel has been notified of. A notification counts from when it is queued, until it is dropped. */
export class Deduplicator {
  readonly #notified: StateTable<Notified>;

  constructor(notified: StateTable<Notified>) {
    this.#notified = notified;
  }

  changes(update: ProbeAlerts, route: Route): AlertChange[] {
    if (update.alerts === undefined) return [];
    const notified = this.#notified.get(probeKey(update));
    const before = bySeries(notified === undefined ? [] : alertsIn(notified));
    const after = (route.tracksAlerts ? tracked : followed)(update.alerts, before, route.accepts);
    const unconfirmed = new Set(update.unconfirmed?.map(seriesKey));
    for (const [key, alert] of unconfirmed.size > 0 ? before : []) {
      const isInDoubt = unconfirmed.has(key) || (isAboutWholeProbe(alert) && !route.tracksAlerts);
      if (isInDoubt && !after.has(key)) after.set(key, alert);
    }
    const changes = alertChanges(before, after);
    const failure = after.get('');
    const failedRun = failedJobRun(update.result);
    const isAnotherFailure = failedRun !== undefined && failedRun !== notified?.failedRun && !route.tracksAlerts;
    if (isAnotherFailure && failure !== undefined && failure.status === before.get('')?.status) {
      changes.push({ ...failure, previous: failure.status });
    }
    for (const [key, alert] of route.tracksAlerts ? [] : after) {
      const known = before.get(key);
      if (known?.status === alert.status && known.flapping !== alert.flapping)
        changes.push({ ...alert, previous: alert.status });
    }
    return changes.map((change) => shortened(withTimes(change, before.get(seriesKey(change)), update.result)));
  }

  /** Notes that these changes or reminders were queued. */
  record(update: ProbeRef & { result?: Result }, changes: AlertChange[], now: number): void {
    const { host, probe } = update;
    const before = this.#notified.get(probeKey(update));
    const problems = bySeries(before === undefined ? [] : withOwnTimes(before));
    for (const { host: _host, probe: _probe, previous: _previous, ended: _ended, ...alert } of changes) {
      if (alert.status === 'ok') problems.delete(seriesKey(alert));
      else problems.set(seriesKey(alert), { ...alert, at: now });
    }
    if (problems.size === 0) this.#notified.delete(probeKey(update));
    else {
      const failedRun = failedJobRun(update.result) ?? before?.failedRun;
      this.#notified.set(probeKey(update), { host, probe, problems: [...problems.values()], at: now, failedRun });
    }
  }

  /** Notes that a notification never arrived, so that the alerts in it that still last are notified again. */
  markDropped(changes: AlertChange[], now: number): void {
    const dropped = new Set(changes.map((change) => `${probeKey(change)} ${occurrence(change)}`));
    for (const key of new Set(changes.map(probeKey))) {
      const notified = this.#notified.get(key);
      if (notified === undefined) continue;
      const problems = withOwnTimes(notified).map((alert) =>
        dropped.has(`${key} ${occurrence(alert)}`) ? { ...alert, at: now, wasDropped: true } : alert,
      );
      this.#notified.set(key, { ...notified, problems });
    }
  }

  /** One probe's notified alerts, as a reminder lists them. */
  notifiedOf(probe: ProbeRef, current?: Alert[]): AlertChange[] {
    const notified = this.#notified.get(probeKey(probe));
    return notified === undefined ? [] : repeated(notified, current);
  }

  /** The probes that have notified alerts. */
  probes(): Notified[] {
    return this.#notified.list().map(([, notified]) => notified);
  }
}

/** Notified alerts as a reminder lists them: unchanged, but with their current messages. */
export function repeated(notified: Notified, current: Alert[] = []): AlertChange[] {
  const latest = bySeries(current);
  return alertsIn(notified).map((alert) =>
    shortened({ ...alert, message: (latest.get(seriesKey(alert)) ?? alert).message, previous: alert.status }),
  );
}

function alertsIn({ host, probe, problems }: Notified): Alert[] {
  return problems.map(({ at: _at, wasDropped: _wasDropped, ...problem }) => ({ host, probe, ...problem }));
}

function withOwnTimes({ problems, at }: Notified): NotifiedAlert[] {
  return problems.map((problem) => ({ at, ...problem }));
}

function occurrence(alert: NotifiedAlert): string {
  return `${seriesKey(alert)} ${alert.status} ${alert.since}`;
}

/**
 * For a channel that people read. A notified alert is followed until it is resolved, whatever the filter. An alert
 * about the probe as a whole is not resolved while a series is bad: it takes the status of the worst one.
 */
function followed(alerts: Alert[], before: ReadonlyMap<string, Alert>, accepts: Filter): Map<string, Alert> {
  const after = bySeries(alerts.filter((alert) => before.has(seriesKey(alert)) || accepts(alert)));
  if (alerts.length === 0) return after;
  const { status, message, since } = alerts.reduce((a, b) => (severity(b.status) > severity(a.status) ? b : a));
  for (const [key, alert] of before) {
    if (!after.has(key) && isAboutWholeProbe(alert))
      after.set(key, { ...alert, status, message, since, flapping: undefined });
  }
  return after;
}

/**
 * For a receiver with its own list of firing alerts, where any change of status resolves the old alert. `unknown`
 * shows no improvement, so it does not replace `crit`, or an alert whose successor the filter leaves out.
 */
function tracked(alerts: Alert[], before: ReadonlyMap<string, Alert>, accepts: Filter): Map<string, Alert> {
  const kept = alerts.flatMap((alert) => {
    const known = before.get(seriesKey(alert));
    if (known !== undefined && alert.status === 'unknown' && (known.status === 'crit' || !accepts(alert))) return known;
    return accepts(alert) ? alert : [];
  });
  return bySeries(kept);
}

function failedJobRun(result: Result | undefined): string | undefined {
  return result?.job && (result.outcome === 'failure' || result.outcome === 'interrupted') ? result.run_id : undefined;
}

/** Keeps the start of an alert across its changes of status, and gives a recovery the time of the run that found it. */
function withTimes(change: AlertChange, known: Alert | undefined, result: Result | undefined): AlertChange {
  if (change.status === 'ok') return { ...change, flapping: undefined, ended: result?.time };
  const started = known === undefined ? change.started : (known.started ?? known.since);
  return { ...change, started: started === change.since ? undefined : started };
}

function shortened(change: AlertChange): AlertChange {
  return { ...change, message: shorten(change.message, MAX_MESSAGE_LENGTH) };
}
