import { errorMessage } from '../base/errors.ts';
import type { KitFacts } from '../model/config.ts';
import { type Overview, whyNoDiscovery } from '../probes/discovery/overview.ts';
import { Host } from '../system/host/host.ts';
import { serveTask } from '../system/process/serve-task.ts';
import { kitFingerprint } from './fingerprint.ts';
import { identifyKit } from './kit-id.ts';
import { type KitRequest, type LoadedKit, loadKit } from './load.ts';
import { probeDigests } from './probe-digests.ts';

const NOTHING_SEEN: Overview = { units: [], hostProbes: [] };

interface KitTaskInput extends KitRequest {
  /** The script folders as last known. */
  probeDirs: string[];
  /** Whether to look at the host anew, starting from `discovered`. */
  mayDiscover?: boolean;
}

export interface KitTaskOutput {
  loaded: LoadedKit;
  fingerprint: string;
  /** Present if discovery has run: what it saw, and whether it should try again soon. */
  discovery?: { overview: Overview; hasPending: boolean };
}

/** The fingerprint is taken first, so that an edit during the load shows as a change afterwards. */
export async function readKit(input: KitTaskInput, mayRepeat = true): Promise<KitTaskOutput> {
  const { probeDirs, mayDiscover, ...request } = input;
  const fingerprint = kitFingerprint(request.kit, probeDirs);
  const first = loadKit(request);
  if (first.ok && mayRepeat && first.config.probeDirs.join('\0') !== probeDirs.join('\0')) {
    return readKit({ ...input, probeDirs: first.config.probeDirs }, false);
  }
  const { loaded, discovery } = mayDiscover
    ? await withDiscovery(request, first)
    : { loaded: first, discovery: undefined };
  if (loaded.ok)
    loaded.config.kit = {
      ...kitFacts(request.kit, loaded.files),
      probes: probeDigests(request.kit, loaded.config.probes),
    };
  return { loaded, fingerprint, discovery };
}

async function withDiscovery(request: KitRequest, loaded: LoadedKit): Promise<Omit<KitTaskOutput, 'fingerprint'>> {
  const host = new Host(request.hostRoot);
  if (!loaded.ok || loaded.config.discovered === undefined || whyNoDiscovery(host) !== undefined) return { loaded };
  const { discover } = await import('./discover.ts');
  const earlier = loaded.config.discovered;
  const found = await discover(host, earlier, (name) => loaded.switchedOff.includes(name)).catch(errorMessage);
  // The agent still starts, with the probes that it had.
  if (typeof found === 'string')
    return { loaded: { ...loaded, discoveryError: found }, discovery: { overview: NOTHING_SEEN, hasPending: true } };
  const isSame = JSON.stringify(found.probes) === JSON.stringify(earlier);
  return {
    loaded: isSame ? loaded : loadKit({ ...request, discovered: found.probes }),
    discovery: { overview: found.overview, hasPending: found.pending.length > 0 },
  };
}

function kitFacts(kit: string, layers: string[]): KitFacts {
  return {
    ...identifyKit(kit),
    groups: layers.flatMap((file) => /^groups\/(.+)\.ya?ml$/i.exec(file)?.[1] ?? []),
    hostZone: new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC',
  };
}

serveTask(readKit);
