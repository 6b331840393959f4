import type { FleetProbe } from '../cortex/fleet.ts';
import type { Config, Probe } from '../model/config.ts';
import { isCortexState } from '../service/state-folder.ts';
import type { Context } from './context.ts';
import { currentConfig } from './current-config.ts';

export type HostProbe = FleetProbe['config'] & Pick<Probe, 'enabled'> & Partial<Pick<Probe, 'source'>>;

/** The part of a config that is needed to read a host's results. */
export interface HostConfig extends Pick<Config, 'host' | 'timezone'> {
  probes: HostProbe[];
}

/** Read from the kit or, on a cortex, from the manifest that the host's agent or collector has sent. */
export async function hostConfig(context: Context): Promise<HostConfig> {
  if (!isCortexState(context.folders.state)) return currentConfig(context);
  return (await import('./cortex/reported-config.ts')).reportedConfig(context);
}
