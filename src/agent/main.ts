import { EXIT, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import type { LogSettings } from '../model/config.ts';
import { runService } from '../service/service.ts';
import { refuseCortexState } from '../service/state-folder.ts';
import { type LogOptions, openLog } from '../system/log/log.ts';
import { AgentDaemon } from './daemon.ts';
import { KitLoader } from './kit-loader.ts';
import { Tuning } from './v8-tuning.ts';

/** Used to log a bad kit when there is no config. It must prune nothing that the real settings would keep. */
const FALLBACK_LOG: LogSettings = { level: 'info', maxBytes: 10 * 2 ** 20, keep: Number.MAX_SAFE_INTEGER };

export interface AgentOptions {
  folders: Folders;
  host?: string;
  hostRoot: string;
  logFormat?: LogOptions['format'];
}

export async function runAgent({ folders, host, hostRoot, logFormat }: AgentOptions): Promise<never> {
  const tuning = new Tuning();
  // An agent's retention would delete most of a fleet's history.
  refuseCortexState(folders.state, 'give the agent a folder of its own with --state');
  return runService('agent', folders.state, async (service) => {
    const kit = new KitLoader({ kit: folders.kit, host, hostRoot }, folders.state);
    const firstLoad = await kit.load();
    const { config, errors } = kit;
    const log = await openLog({ dir: folders.logs, settings: config?.log ?? FALLBACK_LOG, format: logFormat });
    if (config !== undefined)
      return new AgentDaemon({ service, folders, hostRoot, kit, firstLoad, log, tuning }, config);
    log.write('crit', 'config_rejected', `Rejected ${folders.kit}, and there is no last good config: ${errors[0]}`);
    throw new UserError(errors.join('\n'), kit.wasRead ? EXIT.kit : EXIT.unavailable);
  });
}
