import type { Probe, Remote } from './config.ts';
import type { RemoteHost } from './ssh-address.ts';
import { shortName } from './ssh-address.ts';

/** The probes that an agent reports to a cortex have no source. */
type Sourced = Partial<Pick<Probe, 'source'>>;

/** One probe on one host. Each has its own runs, status and checkpoints. */
export interface Assignment<P = Probe> {
  probe: P;
  /** The name that its results are stored under. */
  host: string;
  /** Absent on the agent's own host. */
  remote?: RemoteHost;
}

export function remoteOf({ source }: Sourced): Remote | undefined {
  return source?.kind === 'command' || source?.kind === 'script' ? source.ssh : undefined;
}

/** The remote host that a short or full name refers to, if this config collects from it. */
export function remoteNamed({ host, probes }: { host: string; probes: Sourced[] }, text: string): string | undefined {
  // A name that fleet.yaml gives may hold a dot.
  return [text, shortName(text)].find(
    (wanted) => wanted !== host && probes.some((probe) => remoteOf(probe)?.hosts.some(({ name }) => name === wanted)),
  );
}

/** A probe with `ssh:` runs on each of its hosts, and any other on `ownHost`. */
export function assign<P extends Sourced>(probes: readonly P[], ownHost: string): Assignment<P>[] {
  return probes.flatMap(
    (probe): Assignment<P>[] =>
      remoteOf(probe)?.hosts.map((remote) => ({ probe, host: remote.name, remote })) ?? [{ probe, host: ownHost }],
  );
}

/** An assignment's unique, readable name: `CPU`, or `HARDWARE on db1`. */
export function titleOf({ probe, remote }: Pick<Assignment, 'probe' | 'remote'>): string {
  return remote === undefined ? probe.name : `${probe.name} on ${remote.name}`;
}
