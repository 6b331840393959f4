import type { Folders } from '../base/folders.ts';
import { runService } from '../service/service.ts';
import { markDatabase, refuseAgentState } from '../service/state-folder.ts';
import { type LogOptions, openLog } from '../system/log/log.ts';
import { Cortex } from './cortex.ts';
import { tuneMemory } from './memory-tuning.ts';
import { openStorage } from './open-storage.ts';
import { settingsToRunOn } from './settings.ts';

export async function runCortex(folders: Folders, format: LogOptions['format']): Promise<never> {
  tuneMemory();
  const settings = settingsToRunOn(folders);
  refuseAgentState(folders.state);
  return runService('cortex', folders.state, async (service) => {
    markDatabase(folders.state, settings.database && folders.kit);
    const log = await openLog({ dir: folders.logs, settings: settings.log, format, identifier: 'probe-cortex' });
    return new Cortex(service, folders, settings, log, await openStorage(folders.state, settings.database, log));
  });
}
