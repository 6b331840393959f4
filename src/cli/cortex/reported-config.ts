import { EXIT, UserError } from '../../base/errors.ts';
import { shorten } from '../../base/text/printable.ts';
import { manifests } from '../../cortex/intake/host-record.ts';
import { Store } from '../../store/store.ts';
import type { Context } from '../context.ts';
import type { HostConfig } from '../host-config.ts';

/** The config of the host that `--host` names, from the manifest that its agent or collector has sent to a cortex. */
export function reportedConfig({ host, folders, namedState = folders.state }: Context): HostConfig {
  const store = Store.read(folders.state);
  const reported = manifests(store.state).list();
  const known = [...new Set([...store.hosts(), ...reported.map(([reporter]) => reporter)])].sort();
  store.close();
  if (host === undefined || !known.includes(host)) {
    const problem = host === undefined ? "is a cortex's, so name a host with --host" : `has no host named ${host}`;
    throw new UserError(`${namedState} ${problem}. It has: ${shorten(known.join(', '), 400) || 'none'}`, EXIT.usage);
  }
  const probes = reported.flatMap(([reporter, { probes: all }]) =>
    all.filter(({ hosts = [reporter] }) => hosts.includes(host)).map((probe) => ({ ...probe, enabled: true })),
  );
  return { host, timezone: probes[0]?.timing.timezone, probes };
}
