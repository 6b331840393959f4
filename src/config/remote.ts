import { suggestion } from '../base/text/suggestion.ts';
import type { Remote } from '../model/config.ts';
import { ADDRESS_RULE, type RemoteHost } from '../model/ssh-address.ts';
import { addHost, findHost } from './fleet-file.ts';
import { type Path, placeOf, shownKey, shownPath } from './tree.ts';
import type { ResolveContext, WrittenProbe } from './written-probe.ts';

/** A probe's `ssh:`, with its groups expanded, and missing settings taken from fleet.yaml. */
export function resolveRemote(
  { section, name, entry, tree }: WrittenProbe,
  context: ResolveContext,
): Remote | undefined {
  const { ssh } = entry;
  if (!ssh) return undefined;
  const loaded = context.fleet();
  if (!loaded.ok) {
    for (const error of loaded.errors) context.errors.push(error);
    return undefined;
  }
  const { fleet } = loaded;
  const reportError = (path: Path, message: string, errors = context.errors): void => {
    const within = ['ssh', ...path];
    errors.push({ place: placeOf(tree, within), message: `${section}.${name}.${shownPath(within)} ${message}` });
  };

  const hosts = new Map<string, RemoteHost>();
  const add = (host: RemoteHost | undefined, path: Path): void => {
    const problem = host === undefined ? ADDRESS_RULE : addHost(hosts, host);
    if (problem !== undefined) reportError(path, problem);
  };
  for (const [index, written] of (ssh.hosts ?? []).entries()) add(findHost(fleet.hosts, written), ['hosts', index]);
  const groups = (ssh.groups ?? []).map((group) => group.toLowerCase());
  for (const group of new Set(groups)) {
    const path = ['groups', groups.indexOf(group)];
    const members = fleet.groups.get(group);
    for (const host of members ?? []) add(host, path);
    if (members !== undefined) continue;
    reportError(
      path,
      `"${shownKey(group)}" is not a group in fleet.yaml${suggestion(group, [...fleet.groups.keys()]) ?? ''}`,
    );
  }
  // A probe that is off may leave its hosts to the layer that turns it on.
  if (entry.enabled !== false) {
    if (!ssh.hosts && !ssh.groups) reportError([], 'needs "hosts" or "groups"');
    else if (hosts.size === 0) reportError([], 'has no host, so the probe runs nowhere', context.warnings);
  }
  return {
    hosts: [...hosts.values()],
    parallel: ssh.parallel ?? fleet.parallel,
    config: ssh.config ?? fleet.ssh.config,
    connectTimeoutMs: ssh.connect_timeout ?? fleet.ssh.connectTimeoutMs,
  };
}
