import type { RemoteHost } from '../fleet/address.ts';
import { shortName } from './host-name.ts';
import type { Probe, Remote } from './model.ts';

/** A probe that a cortex was told of has no source. */
type Placed = Partial<Pick<Probe, 'source'>>;

/** One probe on one host. Each has its own runs, status and checkpoints. */
export interface Assignment<P = Probe> {
  probe: P;
  /** The name that its results are stored under. */
  host: string;
  /** Absent on the agent's own host. */
  remote?: RemoteHost;
}

export function remoteOf({ source }: Placed): Remote | undefined {
  return source?.kind === 'command' || source?.kind === 'script' ? source.ssh : undefined;
}

/** Whether a short or full name is that of another host which this config collects from. */
export function isRemoteHost({ host, probes }: { host: string; probes: Placed[] }, written: string): boolean {
  const wanted = shortName(written);
  return wanted !== host && probes.some((probe) => remoteOf(probe)?.hosts.some(({ name }) => name === wanted));
}

/** A probe with `ssh:` runs on each of its hosts, and any other on `ownHost`. */
export function assign<P extends Placed>(probes: readonly P[], ownHost: string): Assignment<P>[] {
  return probes.flatMap(
    (probe): Assignment<P>[] =>
      remoteOf(probe)?.hosts.map((remote) => ({ probe, host: remote.name, remote })) ?? [{ probe, host: ownHost }],
  );
}

/** What tells an assignment from an agent's others, also to a reader: `CPU`, or `HARDWARE on db1`. */
export function titleOf({ probe, remote }: Pick<Assignment, 'probe' | 'remote'>): string {
  return remote === undefined ? probe.name : `${probe.name} on ${remote.name}`;
}
