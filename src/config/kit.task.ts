import type { KitFacts } from '../model/config.ts';
import { serveTask } from '../system/process/serve-task.ts';
import { kitFingerprint } from './fingerprint.ts';
import { identifyKit } from './kit-id.ts';
import { type KitRequest, type LoadedKit, loadKit } from './load.ts';
import { probeDigests } from './probe-digests.ts';

interface KitTaskInput extends KitRequest {
  /** The script folders as last known. */
  probeDirs: string[];
}

export interface KitTaskOutput {
  loaded: LoadedKit;
  fingerprint: string;
}

/** The fingerprint is taken first, so that an edit during the load shows as a change afterwards. */
export function readKit({ probeDirs, ...request }: KitTaskInput, mayRepeat = true): KitTaskOutput {
  const fingerprint = kitFingerprint(request.kit, probeDirs);
  const loaded = loadKit(request);
  if (loaded.ok && mayRepeat && loaded.config.probeDirs.join('\0') !== probeDirs.join('\0')) {
    return readKit({ ...request, probeDirs: loaded.config.probeDirs }, false);
  }
  if (loaded.ok)
    loaded.config.kit = {
      ...kitFacts(request.kit, loaded.files),
      probes: probeDigests(request.kit, loaded.config.probes),
    };
  return { loaded, fingerprint };
}

function kitFacts(kit: string, layers: string[]): KitFacts {
  return {
    ...identifyKit(kit),
    groups: layers.flatMap((file) => /^groups\/(.+)\.ya?ml$/i.exec(file)?.[1] ?? []),
    hostZone: new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC',
  };
}

serveTask(readKit);
