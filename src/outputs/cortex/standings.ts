import type { Manifest, Standing } from '../../model/agent-protocol.ts';
import { readHistory } from '../../store/probe-state.ts';
import type { StoreReader } from '../../store/store.ts';

/** How each probe of a manifest stands in the store, with its latest result whole. */
export function readStandings(store: StoreReader, ownHost: string, { probes }: Manifest): Standing[] {
  const places = probes.flatMap(({ name, hosts = [ownHost] }) => hosts.map((host) => ({ host, probe: name })));
  const latest = new Map(
    [...new Set(places.map(({ host }) => host))].map((host) => [
      host,
      new Map(store.latest(host).map((result) => [result.probe, result])),
    ]),
  );
  return places.map(({ host, probe }) => ({
    host,
    probe,
    history: readHistory(store, host, probe),
    result: latest.get(host)?.get(probe),
  }));
}
