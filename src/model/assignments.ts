import type { Probe, Remote } from './config.ts';
import type { RemoteHost } from './ssh-address.ts';
import { shortName } from './ssh-address.ts';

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

/** The other host that a short or full name means, if this config collects from it. */
export function remoteNamed({ host, probes }: { host: string; probes: Placed[] }, written: string): string | undefined {
  // A name that fleet.yaml gives may hold a dot.
  return [written, shortName(written)].find(
    (wanted) => wanted !== host && probes.some((probe) => remoteOf(probe)?.hosts.some(({ name }) => name === wanted)),
  );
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
