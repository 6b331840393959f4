import { EXIT, UserError } from '../base/errors.ts';
import { shorten } from '../base/text/printable.ts';
import type { FleetProbe } from '../cortex/fleet.ts';
import { manifests } from '../cortex/intake/host-record.ts';
import type { Config, Probe } from '../model/config.ts';
import { isCortexState } from '../service/state-folder.ts';
import { Store } from '../store/store.ts';
import type { Context } from './context.ts';
import { currentConfig } from './current-config.ts';

export type HostProbe = FleetProbe['config'] & Pick<Probe, 'enabled'> & Partial<Pick<Probe, 'source'>>;

/** The part of a config that is needed to read a host's results. */
export interface HostConfig extends Pick<Config, 'host' | 'timezone'> {
  probes: HostProbe[];
}

/** Read from the kit or, on a cortex, from the manifest that the host's agent or collector has sent. */
export async function hostConfig(context: Context): Promise<HostConfig> {
  const { host, folders, namedState = folders.state } = context;
  if (!isCortexState(folders.state)) return currentConfig(context);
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
