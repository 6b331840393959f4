import { assign } from '../../model/assignments.ts';
import type { Config } from '../../model/config.ts';
import { isStale } from '../../model/schedule/due.ts';
import { readHistory } from '../../store/probe-state.ts';
import type { StoreReader } from '../../store/store.ts';
import { latestResults } from '../../store/stored-history.ts';
import type { HostSnapshot, MetricsSource } from './source.ts';

/** An agent's own host, and those that it collects from. */
export function agentSource(store: StoreReader, config: () => Config): MetricsSource {
  return (now) => {
    const { host: own, probes } = config();
    const hosts = new Map<string, HostSnapshot>([[own, { name: own, isUp: true, probes: [] }]]);
    const latest = latestResults(store);
    const running = probes.filter(({ enabled }) => enabled);
    for (const assignment of assign(running, own)) {
      const { name, source, timing, timeoutMs, retries } = assignment.probe;
      const host = hosts.get(assignment.host) ?? { name: assignment.host, probes: [] };
      const history = readHistory(store, host.name, name);
      const result = latest(assignment);
      const last = result === undefined ? history.firstSeen : Date.parse(result.time);
      host.probes.push({
        name,
        type: source.kind === 'builtin' ? source.type : undefined,
        timing,
        result,
        isStale: last !== undefined && isStale(timing, last, timeoutMs * (retries + 1), history, now),
        lastSuccess: history.lastSuccess,
      });
      hosts.set(host.name, host);
    }
    return hosts.values();
  };
}
