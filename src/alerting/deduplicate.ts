// Stage 4: a channel is notified only of how the alerts differ from what it was last notified of.
import { shorten } from '../base/text/printable.ts';
import {
  type Alert,
  type AlertChange,
  alertChanges,
  bySeries,
  type ProbeAlerts,
  type ProbeRef,
  probeKey,
} from '../model/alert.ts';
import { seriesKey } from '../model/result.ts';
import type { StateTable } from '../store/state.ts';
import type { Notified } from './state.ts';

const MAX_MESSAGE_LENGTH = 1000;

/** Whether an alert is for the channel. `isNotified` says that the channel already knows of it. */
export type Route = (alert: Alert, isNotified: boolean) => boolean;

/** The alerts that one channel has been notified of. A notification counts from when it is queued. */
export class Deduplicator {
  readonly #notified: StateTable<Notified>;

  constructor(notified: StateTable<Notified>) {
    this.#notified = notified;
  }

  changes(update: ProbeAlerts, route: Route): AlertChange[] {
    if (update.alerts === undefined) return [];
    const before = bySeries(this.#alerts(update));
    const routed = update.alerts.filter((alert) => route(alert, before.has(seriesKey(alert))));
    return alertChanges(before, bySeries(routed)).map(shortened);
  }

  record(probe: ProbeRef, changes: AlertChange[], now: number): void {
    const alerts = bySeries([...this.#alerts(probe), ...changes.map(({ previous: _, ...alert }) => alert)]);
    const firing = [...alerts.values()].filter(({ status }) => status !== 'ok');
    const problems = firing.map(({ host: _host, probe: _probe, ...problem }) => problem);
    if (problems.length === 0) this.#notified.delete(probeKey(probe));
    else this.#notified.set(probeKey(probe), { host: probe.host, probe: probe.probe, problems, at: now });
  }

  /** The probes that have notified alerts. */
  probes(): Notified[] {
    return this.#notified.list().map(([, notified]) => notified);
  }

  /** The probe's notified alerts as a reminder lists them: unchanged, but with their current messages. */
  repeat(probe: ProbeRef, current: Alert[] = []): AlertChange[] {
    const latest = bySeries(current);
    return this.#alerts(probe).map((alert) =>
      shortened({ ...alert, message: (latest.get(seriesKey(alert)) ?? alert).message, previous: alert.status }),
    );
  }

  #alerts({ host, probe }: ProbeRef): Alert[] {
    const { problems = [] } = this.#notified.get(probeKey({ host, probe })) ?? {};
    return problems.map((problem) => ({ host, probe, ...problem }));
  }
}

function shortened(change: AlertChange): AlertChange {
  return { ...change, message: shorten(change.message, MAX_MESSAGE_LENGTH) };
}
