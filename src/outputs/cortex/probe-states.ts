import { type CurrentState, LIMITS, type Manifest, type PeriodReport } from '../../model/agent-protocol.ts';
import type { PeriodLog } from '../../model/schedule/periods.ts';
import { periodLogs } from '../../store/periods.ts';
import { readHistory } from '../../store/probe-state.ts';
import type { StoreReader } from '../../store/store.ts';

/** The stored state and latest result of each probe in a manifest. */
export function readProbeStates(
  store: StoreReader,
  ownHost: string,
  { probes }: Manifest,
  now: number,
): CurrentState[] {
  const targets = probes.flatMap(({ name, hosts = [ownHost] }) => hosts.map((host) => ({ host, probe: name })));
  const latest = new Map(
    [...new Set(targets.map(({ host }) => host))].map((host) => [
      host,
      new Map(store.latest(host).map((result) => [result.probe, result])),
    ]),
  );
  return targets.map(({ host, probe }) => ({
    host,
    probe,
    history: readHistory(store, host, probe, now),
    result: latest.get(host)?.get(probe),
    periods: reportOf(periodLogs(store.state).get(`${host}/${probe}`), now),
  }));
}

/** Records from the future were made by a wrong clock, and stay on the host. */
function reportOf(log: PeriodLog | undefined, now: number): PeriodReport | undefined {
  if (log === undefined) return undefined;
  const past = log.periods.filter(({ due }) => due <= now).slice(-LIMITS.periods);
  return { created: log.created, since: log.since, periods: past.map(({ doubts: _, ...period }) => period) };
}
