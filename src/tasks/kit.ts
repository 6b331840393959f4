import { kitFingerprint } from '../config/fingerprint.ts';
import { type KitRequest, type LoadedKit, loadKit } from '../config/load.ts';
import { serveTask } from '../exec/serve-task.ts';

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
  return { loaded, fingerprint };
}

serveTask(readKit);
