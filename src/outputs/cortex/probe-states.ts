import type { CurrentState, Manifest } from '../../model/agent-protocol.ts';
import { readHistory } from '../../store/probe-state.ts';
import type { StoreReader } from '../../store/store.ts';

/** The stored state and latest result of each probe in a manifest. */
export function readProbeStates(store: StoreReader, ownHost: string, { probes }: Manifest): CurrentState[] {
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
    history: readHistory(store, host, probe),
    result: latest.get(host)?.get(probe),
  }));
}
