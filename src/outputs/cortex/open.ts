import { shippedSilences } from '../../alerting/silences.ts';
import { type Clock, systemClock } from '../../base/clock.ts';
import type { Config, CortexOutput } from '../../model/config.ts';
import type { HostChange } from '../../model/incident.ts';
import { maintenanceHistory } from '../../store/incidents/maintenance-history.ts';
import { formerHostNames } from '../../store/own-host.ts';
import type { StoreReader } from '../../store/store.ts';
import type { Output } from '../output.ts';
import { Client } from './client.ts';
import { IdentityFile } from './identity.ts';
import { manifestOf } from './manifest.ts';
import { readProbeStates } from './probe-states.ts';
import { Shipper, type ShipperParts } from './shipper.ts';

/** What the cortex output needs from the agent. */
export interface AgentLink extends Pick<ShipperParts, 'instance' | 'onShared'> {
  stateDir: string;
  store: StoreReader;
  /** What is wrong with the agent itself, each as a sentence. */
  errors: () => string[];
  run: ShipperParts['run'];
  /** For the timeline. */
  changes?: HostChange[];
  clock?: Clock;
}

export function openCortexOutput(settings: CortexOutput, config: Config, agent: AgentLink, wake: () => void): Output {
  const manifest = {
    ...manifestOf(config),
    changes: agent.changes?.length ? agent.changes : undefined,
    maintenanceSince: maintenanceHistory(agent.store.state).get(config.host)?.at(-1)?.since,
  };
  const { clock = systemClock } = agent;
  const remoteHosts = new Set(manifest.probes.flatMap(({ hosts = [] }) => hosts));
  const formerNames = formerHostNames(agent.store.state).filter((name) => !remoteHosts.has(name));
  return new Shipper({
    client: new Client(settings, config.host, new IdentityFile(agent.stateDir)),
    manifest,
    clock,
    // The cortex takes results only under the name that the host has joined with.
    toSend: (result) => (formerNames.includes(result.host) ? { ...result, host: config.host } : result),
    agentState: () => ({
      probes: readProbeStates(agent.store, config.host, manifest, clock.now()),
      problems: agent.errors(),
      silences: shippedSilences(agent.stateDir, clock.now()),
    }),
    run: agent.run,
    instance: agent.instance,
    onShared: agent.onShared,
    wake,
  });
}
