// A series that keeps changing its status is shown to the channels as one steady alert, until it has settled.
import { formatDuration, HOUR, MINUTE, SECOND } from '../base/text/quantity.ts';
import { type Alert, bySeries, type ProbeAlerts, type ProbeRef, probeKey } from '../model/alert.ts';
import { type Status, severity, worst } from '../model/result.ts';
import type { StateTable } from '../store/state.ts';

/** A series flaps when it has changed this often within the window. */
const CHANGES = 5;
const WINDOW_MS = HOUR;
/** It has settled when it keeps a status for this many times as long as it did between those changes. */
const SETTLE_FACTOR = 5;
const SHORTEST_SETTLE_MS = 15 * SECOND;
const LONGEST_SETTLE_MS = 30 * MINUTE;
/** Of one probe. Any further series are notified as usual. */
const MAX_SERIES = 200;

interface SeriesHistory {
  /** Its latest changes, oldest first. */
  changes: { time: number; status: Status }[];
  /** What the channels are told while it flaps. */
  alert?: Alert;
}

export interface FlapHistory extends ProbeRef {
  series: [key: string, history: SeriesHistory][];
}

export class Flapping {
  readonly #stored: StateTable<FlapHistory>;
  readonly #histories: Map<string, FlapHistory>;

  constructor(stored: StateTable<FlapHistory>) {
    this.#stored = stored;
    this.#histories = new Map(stored.list());
  }

  get isAnyFlapping(): boolean {
    return [...this.#histories.values()].some(hasFlapping);
  }

  /** The steady alert of each series that flaps. */
  alerts(): Alert[] {
    return [...this.#histories.values()].flatMap(({ series }) => series.flatMap(([, { alert }]) => alert ?? []));
  }

  isFlapping(probe: ProbeRef): boolean {
    const history = this.#histories.get(probeKey(probe));
    return history !== undefined && hasFlapping(history);
  }

  /** Takes a probe's alerts as they are. */
  observe({ host, probe, alerts }: ProbeAlerts, now: number): void {
    const known = this.#histories.get(probeKey({ host, probe }));
    if (alerts === undefined || (known === undefined && alerts.length === 0)) return;
    const current = bySeries(alerts);
    const series = new Map(known?.series.filter(([, history]) => !isOver(history, now)));
    for (const key of current.keys())
      if (!series.has(key) && series.size < MAX_SERIES) series.set(key, { changes: [] });
    for (const [key, history] of series) series.set(key, advanced(history, current.get(key), now));
    this.#save({ host, probe, series: [...series] });
  }

  /** The alerts with each flapping series as one steady alert. */
  apply(update: ProbeAlerts): ProbeAlerts {
    const history = this.#histories.get(probeKey(update));
    if (history === undefined || update.alerts === undefined || !hasFlapping(history)) return update;
    const steady = history.series.flatMap(([, { alert }]) => alert ?? []);
    const alerts = [...bySeries([...update.alerts, ...steady]).values()];
    return { ...update, alerts: alerts.sort((a, b) => severity(b.status) - severity(a.status)) };
  }

  /** Ends the flapping of series that have settled, and returns their probes. It also forgets old changes. */
  settle(now: number): ProbeRef[] {
    const settled: ProbeRef[] = [];
    for (const { host, probe, series } of this.#histories.values()) {
      const ends = ([, history]: FlapHistory['series'][number]): boolean => hasSettled(history, now);
      if (!series.some((entry) => ends(entry) || isOver(entry[1], now))) continue;
      if (series.some(ends)) settled.push({ host, probe });
      const kept = series.filter(([, history]) => !isOver(history, now));
      const restarted = ([key, { changes }]: FlapHistory['series'][number]): FlapHistory['series'][number] => [
        key,
        { changes: changes.slice(-1) },
      ];
      this.#save({ host, probe, series: kept.map((entry) => (ends(entry) ? restarted(entry) : entry)) });
    }
    return settled;
  }

  probes(): ProbeRef[] {
    return [...this.#histories.values()];
  }

  forget({ host, probe }: ProbeRef): void {
    if (this.#histories.has(probeKey({ host, probe }))) this.#save({ host, probe, series: [] });
  }

  #save(history: FlapHistory): void {
    const key = probeKey(history);
    if (history.series.length > 0) {
      this.#histories.set(key, history);
      this.#stored.set(key, history);
    } else if (this.#histories.delete(key)) this.#stored.delete(key);
  }
}

function hasFlapping({ series }: FlapHistory): boolean {
  return series.some(([, { alert }]) => alert !== undefined);
}

/** Whether the series has been `ok` for so long that its changes no longer count. */
function isOver({ changes, alert }: SeriesHistory, now: number): boolean {
  const last = changes.at(-1);
  return alert === undefined && last?.status === 'ok' && Math.abs(now - last.time) > WINDOW_MS;
}

function hasSettled({ changes, alert }: SeriesHistory, now: number): boolean {
  if (alert === undefined) return false;
  const times = changes.map(({ time }) => time);
  const longestGap = Math.max(...times.map((time, index) => Math.abs(time - (times[index - 1] ?? time))));
  const settleMs = Math.min(Math.max(SETTLE_FACTOR * longestGap, SHORTEST_SETTLE_MS), LONGEST_SETTLE_MS);
  return Math.abs(now - (times.at(-1) ?? 0)) >= settleMs;
}

function advanced(history: SeriesHistory, current: Alert | undefined, now: number): SeriesHistory {
  const status = current?.status ?? 'ok';
  if (status === (history.changes.at(-1)?.status ?? 'ok')) return history;
  const changes = [...history.changes, { time: now, status }].slice(-CHANGES);
  const { alert } = history;
  if (alert !== undefined) {
    if (current === undefined || severity(status) <= severity(alert.status)) return { changes, alert };
    return { changes, alert: { ...alert, status, message: `flapping, and now ${status}: ${current.message}` } };
  }
  const spanMs = Math.abs(now - (changes[0]?.time ?? now));
  // It starts with a bad run, so that a recovery is never the notification that is replaced.
  if (current === undefined || changes.length < CHANGES || spanMs > WINDOW_MS) return { changes };
  const span = formatDuration(Math.max(SECOND, Math.round(spanMs / SECOND) * SECOND));
  const message = `flapping, with ${CHANGES} changes in ${span}: ${current.message}`;
  const worstSeen = changes.reduce<Status>((most, change) => worst(most, change.status), status);
  return { changes, alert: { ...current, status: worstSeen, message, flapping: true } };
}
