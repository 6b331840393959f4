import type { Config, CortexOutput } from '../../model/config.ts';
import type { StoreReader } from '../../store/store.ts';
import type { Output } from '../output.ts';
import { Client } from './client.ts';
import { IdentityFile } from './identity.ts';
import { manifestOf } from './manifest.ts';
import { readProbeStates } from './probe-states.ts';
import { Shipper, type ShipperParts } from './shipper.ts';

/** What the cortex output needs from the agent. */
export interface AgentLink {
  stateDir: string;
  store: StoreReader;
  /** What is wrong with the agent itself, each as a sentence. */
  errors: () => string[];
  run: ShipperParts['run'];
}

export function openCortexOutput(settings: CortexOutput, config: Config, agent: AgentLink, wake: () => void): Output {
  const manifest = manifestOf(config);
  return new Shipper({
    client: new Client(settings, config.host, new IdentityFile(agent.stateDir)),
    manifest,
    agentState: () => ({ probes: readProbeStates(agent.store, config.host, manifest), problems: agent.errors() }),
    run: agent.run,
    wake,
  });
}
