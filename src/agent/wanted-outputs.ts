import type { Config } from '../model/config.ts';
import type { AgentLink } from '../outputs/cortex/open.ts';
import type { WantedOutput } from '../outputs/outputs.ts';

/** The outputs that a config names. The code of each is loaded only when it opens. */
export function wantedOutputs(config: Config, agent: AgentLink): WantedOutput[] {
  const { cortex } = config.outputs ?? {};
  const wanted: WantedOutput[] = [];
  if (cortex !== undefined) {
    wanted.push({
      name: 'cortex',
      // Its manifest draws on all of the config.
      settings: config,
      open: async (wake) => (await import('../outputs/cortex/open.ts')).openCortexOutput(cortex, config, agent, wake),
    });
  }
  return wanted;
}
