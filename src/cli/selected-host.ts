import { EXIT, UserError } from '../base/errors.ts';
import { shorten } from '../base/text/printable.ts';
import { type Assignment, assign, remoteNamed, remoteOf } from '../model/assignments.ts';
import { shortName } from '../model/ssh-address.ts';
import type { StoreReader } from '../store/store.ts';
import type { Context } from './context.ts';
import type { HostConfig, HostProbe } from './host-config.ts';

/** The assignments that are on: all of them, or those of the remote host that `--host` names. */
export function selectedAssignments(context: Context, config: HostConfig): Assignment<HostProbe>[] {
  const on = config.probes.filter(({ enabled }) => enabled);
  const host = selectedRemote(context, config);
  return assign(on, config.host).filter((each) => host === undefined || each.host === host);
}

/** The remote host that `--host` names, if it names one other than the collector. */
export function selectedRemote({ host }: Context, config: HostConfig): string | undefined {
  return host && remoteNamed(config, host);
}

/** The host whose stored results of a probe are wanted. A probe with `ssh:` has none under the collector's name. */
export function selectedHost(context: Context, config: HostConfig, store: StoreReader, name: string): string {
  const stored = store.hosts();
  const named = context.host === undefined ? [] : [context.host, shortName(context.host)];
  const host = named.find((each) => stored.includes(each) || each === selectedRemote(context, config)) ?? config.host;
  const probe = config.probes.find((each) => each.name === name);
  const hosts = (probe && remoteOf(probe))?.hosts.map((remote) => remote.name) ?? [];
  if (hosts.length === 0 || hosts.includes(host) || store.probes(host).includes(name)) return host;
  throw new UserError(`${name} runs on other hosts: add --host ${shorten(hosts.join(' or '), 200)}.`, EXIT.usage);
}
