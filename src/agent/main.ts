import { EXIT, errorMessage, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import type { LogSettings } from '../model/config.ts';
import { refuseCortexState } from '../service/state-folder.ts';
import { lockState } from '../store/lock.ts';
import { exitNow } from '../system/host/exit.ts';
import { type Log, type LogOptions, openLog } from '../system/log/log.ts';
import { Daemon } from './daemon.ts';
import { KitLoader } from './kit-loader.ts';
import { Tuning } from './v8-tuning.ts';

/** For telling of a bad kit when there is no config. It must prune nothing that the real settings would keep. */
const FALLBACK_LOG: LogSettings = { level: 'info', maxBytes: 10 * 2 ** 20, keep: Number.MAX_SAFE_INTEGER };

export interface Launch {
  folders: Folders;
  host?: string;
  hostRoot: string;
  logFormat?: LogOptions['format'];
}

/** The daemon as a process: its lock, its signals and its exit status. */
export async function runAgent({ folders, host, hostRoot, logFormat }: Launch): Promise<never> {
  const tuning = new Tuning();
  // Signals that come during the start are acted on after it.
  let restart: (reason: string) => void = () => {};
  const ending = new Promise<{ reason: string; code: number }>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve({ reason: signal, code: 0 }));
    restart = (reason) => resolve({ reason, code: EXIT.tryAgain });
  });
  let onStarted: (daemon: Daemon) => void = () => {};
  const started = new Promise<Daemon>((resolve) => {
    onStarted = resolve;
  });
  process.on('SIGHUP', () => void started.then((daemon) => daemon.reload()));

  // An agent's retention would delete most of a fleet's history.
  refuseCortexState(folders.state, 'give the agent a folder of its own with --state');
  const unlock = lockState(folders.state);
  const kit = new KitLoader({ kit: folders.kit, host, hostRoot }, folders.state);
  const first = await kit.load();
  const log = await openLog({ dir: folders.logs, settings: kit.config?.log ?? FALLBACK_LOG, format: logFormat });
  if (kit.config === undefined) {
    const errors = kit.errors.join('\n');
    log.write('crit', 'config_rejected', `Rejected ${folders.kit}, and there is no last good config: ${kit.errors[0]}`);
    throw new UserError(errors, kit.wasRead ? EXIT.kit : EXIT.unavailable);
  }
  process.on('uncaughtException', (error) => crash(log, error));

  const daemon = new Daemon({ folders, hostRoot, kit, log, tuning, restart }, kit.config);
  try {
    await daemon.start(first);
    onStarted(daemon);
    await daemon.stop((await ending).reason);
  } catch (error) {
    crash(log, error);
  }
  log.close();
  unlock();
  return exitNow((await ending).code);
}

/** The state is safe at any moment, and systemd starts a new agent, so nothing is gained by limping on. */
function crash(log: Log, error: unknown): never {
  const stack = error instanceof Error ? error.stack : undefined;
  log.write('crit', 'agent_error', `probe-agent crashed: ${errorMessage(error)}`, { stack });
  log.close();
  return exitNow(EXIT.software);
}
