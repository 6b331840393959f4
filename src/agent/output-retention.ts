import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { errorMessage } from '../base/errors.ts';
import { SERVICE_FOLDERS } from '../base/folders.ts';
import type { Retention } from '../model/config.ts';
import { SPOOL_FOLDER } from '../model/run-units.ts';
import type { Log } from '../system/log/log.ts';

/** Applies the retention to what jobs have left. `now` is the store's time, which does not follow a clock that jumps. */
export async function pruneJobFiles(stateDir: string, retention: Retention, now: number, log: Log): Promise<void> {
  const hasSpool = stateDir === SERVICE_FOLDERS.state && existsSync(SPOOL_FOLDER);
  if (!hasSpool && !existsSync(join(stateDir, 'output'))) return;
  try {
    const { pruneOutput, pruneSpool } = await import('../store/output/retention.ts');
    await pruneOutput(stateDir, retention, now);
    if (hasSpool) await pruneSpool(SPOOL_FOLDER, now);
  } catch (error) {
    log.write('err', 'agent_error', `Old output could not be removed: ${errorMessage(error)}`);
  }
}
