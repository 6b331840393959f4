import type { RemoteHost } from '../fleet/address.ts';
import { shortName } from './host-name.ts';
import type { Config, Probe, Remote } from './model.ts';

/** One probe on one host. Each has its own runs, status and checkpoints. */
export interface Assignment {
  probe: Probe;
  /** The name that its results are stored under. */
  host: string;
  /** Absent on the agent's own host. */
  remote?: RemoteHost;
}

export function remoteOf({ source }: Pick<Probe, 'source'>): Remote | undefined {
  return source.kind === 'command' || source.kind === 'script' ? source.ssh : undefined;
}

/** Whether a short or full name is that of another host which this config collects from. */
export function isRemoteHost({ host, probes }: Config, written: string): boolean {
  const wanted = shortName(written);
  return wanted !== host && probes.some((probe) => remoteOf(probe)?.hosts.some(({ name }) => name === wanted));
}

/** A probe with `ssh:` runs on each of its hosts, and any other on `ownHost`. */
export function assign(probes: readonly Probe[], ownHost: string): Assignment[] {
  return probes.flatMap(
    (probe): Assignment[] =>
      remoteOf(probe)?.hosts.map((remote) => ({ probe, host: remote.name, remote })) ?? [{ probe, host: ownHost }],
  );
}

/** What tells an assignment from an agent's others, also to a reader: `CPU`, or `HARDWARE on db1`. */
export function titleOf({ probe, remote }: Pick<Assignment, 'probe' | 'remote'>): string {
  return remote === undefined ? probe.name : `${probe.name} on ${remote.name}`;
}
