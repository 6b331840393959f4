import { setFlagsFromString } from 'node:v8';
import { EXIT, errorMessage } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { SECOND } from '../base/text/quantity.ts';
import { refuseAgentState } from '../service/state-folder.ts';
import { lockState } from '../store/lock.ts';
import { exitNow } from '../system/host/exit.ts';
import { type LogOptions, openLog } from '../system/log/log.ts';
import { notifySystemd, watchdogMs } from '../system/systemd/notify.ts';
import { Cortex } from './cortex.ts';
import { settingsToRunOn } from './settings.ts';

/** The cortex as a process: its lock, its signals, its clock and its exit status. */
export async function runCortex(folders: Folders, format: LogOptions['format']): Promise<never> {
  // On a large machine V8 lets the heap reach four times what is alive, and each dead socket holds more outside it.
  setFlagsFromString('--heap-growing-percent=30');
  const stopSignal = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
  let cortex: Cortex | undefined;
  // One that comes before the settings are read needs no answer.
  process.on('SIGHUP', () => cortex?.reload());

  const settings = settingsToRunOn(folders);
  refuseAgentState(folders.state);
  const unlock = lockState(folders.state);
  const log = await openLog({ dir: folders.logs, settings: settings.log, format, identifier: 'probe-cortex' });
  // What was acknowledged is on the disk, and systemd starts a new cortex.
  process.on('uncaughtException', (error) => {
    log.write('crit', 'cortex_error', `The cortex crashed: ${errorMessage(error)}`, { stack: error?.stack });
    log.close();
    exitNow(EXIT.software);
  });

  const started = new Cortex(folders, settings, log);
  cortex = started;
  await started.start().catch(async (error) => {
    await started.stop('an error');
    throw error;
  });
  notifySystemd('READY=1');
  const isWatched = watchdogMs() !== undefined;
  const timer = setInterval(() => {
    started.tick(Date.now());
    if (isWatched) notifySystemd('WATCHDOG=1');
  }, SECOND);

  const reason = await stopSignal;
  notifySystemd('STOPPING=1');
  clearInterval(timer);
  cortex = undefined;
  await started.stop(reason);
  log.close();
  unlock();
  return exitNow(0);
}
