import type { Discovered } from '../model/discovered.ts';
import { optionKinds } from '../model/option-kinds.ts';
import type { Overview } from '../probes/discovery/overview.ts';
import { type Discovery, reconcile } from '../probes/discovery/reconcile.ts';
import { surveyHost } from '../probes/discovery/survey.ts';
import { liveTrial } from '../probes/discovery/trial.ts';
import type { Host } from '../system/host/host.ts';

/** Looks at the host, and tries each new probe once. `isOff` spares the services that the YAML wants left alone. */
export async function discover(
  host: Host,
  earlier: readonly Discovered[],
  isOff: (name: string) => boolean,
): Promise<Discovery & { overview: Overview }> {
  const { services, ...overview } = surveyHost(host, earlier);
  const trial = liveTrial(host, optionKinds('/'));
  const tryIfOn: typeof trial = (probe) => (isOff(probe.name) ? Promise.resolve(probe) : trial(probe));
  return { ...(await reconcile(earlier, { ...overview, services }, tryIfOn, Date.now())), overview };
}
