import type { Folders } from '../../base/folders.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import { longestWait } from '../../cortex/charts/chart.ts';
import { EngineClient } from '../../cortex/engine/client.ts';
import { completed } from '../../cortex/engine/remote-samples.ts';
import { joinedSeries } from '../../cortex/engine/series.ts';
import { requireSettings, settingsPath } from '../../cortex/settings.ts';
import { lookBackMs } from '../../probes/forecast/thin.ts';
import { resultReader } from '../../store/cortex/result-reader.ts';
import type { FullHistory, HistoryQuery } from '../full-history.ts';

const CHART_STEPS = 600;

/** Undefined if the store has all the values itself. */
export function joinedHistory({ kit }: Folders, { store, host, probe, timing }: HistoryQuery): FullHistory | undefined {
  if (!store.hasMovedSamples()) return undefined;
  const { metricsStore } = requireSettings(kit);
  if (metricsStore === undefined) {
    process.stderr.write(`Some samples have moved to a metrics_store, and ${settingsPath(kit)} names none.\n`);
    return undefined;
  }
  const client = new EngineClient(metricsStore.query);
  const everyMs = timing === undefined ? MINUTE : longestWait({ timing }, Date.now());
  return {
    results: (span) => completed(client, store.results(host, probe, span)),
    series: (span = {}) => {
      const latest = store.latest(host).find((result) => result.probe === probe);
      const until = Math.round(span.until ?? (latest ? Date.parse(latest.time) : Date.now()));
      const since = Math.min(until, Math.max(0, Math.round(span.since ?? until - lookBackMs(everyMs))));
      const shownSince = span.since === undefined ? until : since;
      const stepMs = Math.ceil((until - shownSince + 1) / CHART_STEPS);
      return joinedSeries(client, resultReader(store), { host, probe, since, shownSince, until, stepMs, everyMs });
    },
  };
}
