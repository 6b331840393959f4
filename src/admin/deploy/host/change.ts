import { existsSync } from 'node:fs';
import { errorMessage, UserError } from '../../../base/errors.ts';
import { SERVICE_FOLDERS } from '../../../base/folders.ts';
import { SECOND } from '../../../base/text/quantity.ts';
import { askDaemon } from '../../../service/control.ts';
import { prunePrograms } from '../../install/install.ts';
import { UNIT } from '../../install/layout.ts';
import { isActive, systemctl } from '../../install/systemctl.ts';
import type { ChangeResult, Step } from '../protocol.ts';
import { confirmAgent, noAgent } from './health.ts';
import { currentProgram, installedCommand, restoreProgram, updateCortex } from './program.ts';
import type { UndoRecord } from './records.ts';
import type { Releases } from './releases.ts';

const RELOAD_MS = 90 * SECOND;

export type ReportStep = (step: Step | 'switch back') => void;

export interface HostChange {
  slot: string;
  isRollback: boolean;
  /** Switches the service to another program folder. */
  setProgram?: () => void;
  /** Runs once the kit, the program and the service's user are in place. */
  beforeReload?: () => void;
  /** Throws if the agent fails the health check on the new kit. */
  confirm?: () => Promise<void>;
}

/** Switches to a slot's kit, and back again unless the agent is healthy on it. */
export async function changeTo(releases: Releases, change: HostChange, reportStep: ReportStep): Promise<ChangeResult> {
  const { slot, isRollback, setProgram, beforeReload, confirm } = change;
  const changesProgram = setProgram !== undefined;
  const record: UndoRecord = {
    slot,
    isRollback,
    changesProgram,
    program: currentProgram(),
    wasRunning: isActive(UNIT),
  };
  let kitId: string | undefined;
  releases.begin(record);
  try {
    reportStep('switch');
    releases.switch(slot);
    if (changesProgram) reportStep('install');
    setProgram?.();
    beforeReload?.();
    reportStep('reload');
    await reloadOrRestart(changesProgram);
    reportStep('confirm');
    const { pid } = await confirmAgent();
    await confirm?.();
    const after = await confirmAgent();
    if (after.pid !== pid) throw new UserError('the agent crashed, and was restarted');
    kitId = after.kitId;
    updateCortex(changesProgram);
  } catch (error) {
    reportStep('switch back');
    const cause = errorMessage(error).replaceAll('\n', ' ');
    return undo(releases, record).then(
      () => ({ outcome: 'unhealthy', message: `${cause}; switched back` }),
      (worse) => ({ outcome: 'failed', message: `${cause}; and after switching back: ${errorMessage(worse)}` }),
    );
  }
  releases.confirm(record);
  reportStep('prune');
  prune(releases);
  return { outcome: isRollback ? 'rolled_back' : 'deployed', kitId };
}

/** Undoes an interrupted deploy. Returns whether there was one. */
export async function recover(releases: Releases, reportStep: ReportStep): Promise<boolean> {
  releases.finishExchange();
  const record = releases.pending();
  if (record === undefined) return false;
  reportStep('recover');
  await undo(releases, record).catch((error: unknown) => {
    // The agent may be unhealthy on its old kit too, which must not block the deploy that fixes it.
    if (releases.pending() !== undefined) throw error;
  });
  return true;
}

export function prune(releases: Releases): void {
  releases.prune();
  const current = currentProgram();
  // Each program is over 100 MB, so only the one before the last upgrade is kept.
  const earlier = releases.history().find(({ changesProgram }) => changesProgram)?.program;
  if (current !== undefined) prunePrograms([current, earlier ?? current]);
}

/** Safe to run again if it is interrupted. */
async function undo(releases: Releases, record: UndoRecord): Promise<void> {
  releases.switchBack(record);
  if (record.changesProgram) restoreProgram(record.program);
  try {
    if (record.wasRunning) await reloadOrRestart(record.changesProgram).catch(() => systemctl('restart', UNIT));
    else if (existsSync(installedCommand())) systemctl('stop', UNIT);
    updateCortex(record.changesProgram);
  } finally {
    releases.abandon(record);
    prune(releases);
  }
}

async function reloadOrRestart(isNewProgram: boolean): Promise<void> {
  const isAnswering = await askDaemon(SERVICE_FOLDERS.state, 'health', {}, 10 * SECOND).catch(() => undefined);
  if (isNewProgram || !isAnswering) systemctl('restart', UNIT);
  else (await askDaemon(SERVICE_FOLDERS.state, 'reload', {}, RELOAD_MS)) ?? noAgent();
}
