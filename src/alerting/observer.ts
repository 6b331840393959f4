import { alertChanges, bySeries, type ProbeAlerts, type ProbeRef, probeKey } from '../model/alert.ts';
import { occurrenceOf } from './acknowledgements.ts';
import type { AlertSource } from './alerts.ts';
import type { OnAlertEvent } from './events.ts';
import type { AlertingState, Observed } from './state.ts';

/** Reports each change of a probe's alerts, acknowledgement and silence once, whatever the channels hear of it. */
export class Observer {
  readonly #observed: AlertingState['observed'];
  readonly #source: AlertSource;
  readonly #onEvent: OnAlertEvent;

  constructor(state: AlertingState, source: AlertSource, onEvent: OnAlertEvent) {
    this.#observed = state.observed;
    this.#source = source;
    this.#onEvent = onEvent;
  }

  observe({ host, probe, alerts, result }: ProbeAlerts, now: number): void {
    const key = probeKey({ host, probe });
    const before = this.#observed.get(key);
    if (alerts === undefined || (before === undefined && alerts.length === 0)) return;
    const changes = alertChanges(bySeries(before?.alerts ?? []), bySeries(alerts));
    if (changes.length > 0) this.#onEvent({ kind: 'changed', host, probe, changes, result }, now);
    if (alerts.length === 0) {
      this.#observed.delete(key);
      return;
    }
    const reason = this.#source.silenceOf({ host, probe }, now);
    if (reason !== undefined && !before?.isSilenced) this.#onEvent({ kind: 'silenced', host, probe, reason }, now);
    const acknowledgements = new Map(
      alerts.flatMap((alert) => this.#source.acknowledgementOf(alert) ?? []).map((each) => [each.time, each]),
    );
    for (const [time, acknowledgement] of acknowledgements) {
      if (!before?.acknowledgedAt.includes(time))
        this.#onEvent({ kind: 'acknowledged', host, probe, acknowledgement }, now);
    }
    const acknowledged = new Set(alerts.filter((alert) => this.#source.acknowledgementOf(alert)).map(occurrenceOf));
    const lost = new Set(before?.acknowledged?.filter((occurrence) => !acknowledged.has(occurrence)));
    const reopened = lost.size > 0 ? alerts.filter((alert) => lost.has(occurrenceOf(alert))) : [];
    if (reopened.length > 0) this.#onEvent({ kind: 'unacknowledged', host, probe, alerts: reopened }, now);
    // Messages change with every run, and storing them would write the state each time.
    const kept = changes.length > 0 || before === undefined ? alerts : before.alerts;
    const after: Observed = {
      alerts: kept,
      acknowledgedAt: [...acknowledgements.keys()],
      acknowledged: [...acknowledged],
      isSilenced: !!reason,
    };
    this.#observed.set(key, after);
  }

  forget({ host, probe }: ProbeRef, now: number): void {
    const key = probeKey({ host, probe });
    if (this.#observed.get(key) !== undefined) this.#onEvent({ kind: 'removed', host, probe }, now);
    this.#observed.delete(key);
  }

  /** The probes that had alerts when they were last observed. */
  probes(): ProbeRef[] {
    return this.#observed
      .list()
      .flatMap(([, { alerts }]) => alerts.slice(0, 1).map(({ host, probe }) => ({ host, probe })));
  }
}
