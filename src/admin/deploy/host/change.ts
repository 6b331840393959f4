import { existsSync } from 'node:fs';
import { errorMessage, UserError } from '../../../base/errors.ts';
import { SERVICE_FOLDERS } from '../../../base/folders.ts';
import { SECOND } from '../../../base/text/quantity.ts';
import { askDaemon } from '../../../service/control.ts';
import { prunePrograms } from '../../install/install.ts';
import { UNIT } from '../../install/layout.ts';
import { isActive, systemctl } from '../../install/systemctl.ts';
import type { Step, Verdict } from '../protocol.ts';
import { confirmAgent, noAgent } from './health.ts';
import { currentProgram, installedCommand, restoreProgram, updateCortex } from './program.ts';
import type { Before } from './records.ts';
import type { Releases } from './releases.ts';

const RELOAD_MS = 90 * SECOND;

export type Tell = (step: Step | 'switch back') => void;

export interface HostChange {
  slot: string;
  isRollback: boolean;
  /** Makes another program the service's. */
  setProgram?: () => void;
  /** Throws if the running agent is not good enough. */
  confirm?: () => Promise<void>;
}

/** Switches to a slot's kit, and back again unless the agent is healthy on it. */
export async function changeTo(releases: Releases, change: HostChange, tell: Tell): Promise<Verdict> {
  const { slot, isRollback, setProgram, confirm } = change;
  const changesProgram = setProgram !== undefined;
  const before: Before = { slot, isRollback, changesProgram, program: currentProgram(), wasRunning: isActive(UNIT) };
  let kitId: string | undefined;
  releases.begin(before);
  try {
    tell('switch');
    releases.switch(slot);
    if (changesProgram) tell('install');
    setProgram?.();
    tell('reload');
    await loadAnew(changesProgram);
    tell('confirm');
    const { pid } = await confirmAgent();
    await confirm?.();
    const after = await confirmAgent();
    if (after.pid !== pid) throw new UserError('the agent crashed, and was restarted');
    kitId = after.kitId;
    updateCortex(changesProgram);
  } catch (error) {
    tell('switch back');
    const cause = errorMessage(error).replaceAll('\n', ' ');
    return undo(releases, before).then(
      () => ({ outcome: 'unhealthy', message: `${cause}; switched back` }),
      (worse) => ({ outcome: 'failed', message: `${cause}; and after switching back: ${errorMessage(worse)}` }),
    );
  }
  releases.confirm(before);
  tell('prune');
  prune(releases);
  return { outcome: isRollback ? 'rolled_back' : 'deployed', kitId };
}

/** Undoes what a killed deploy has left. Says whether there was any. */
export async function recover(releases: Releases, tell: Tell): Promise<boolean> {
  releases.mend();
  const before = releases.pending();
  if (before === undefined) return false;
  tell('recover');
  await undo(releases, before).catch((error: unknown) => {
    // An agent that is unwell on its old kit must not keep the cure out.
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

/** Each step can be repeated. */
async function undo(releases: Releases, before: Before): Promise<void> {
  releases.switchBack(before);
  if (before.changesProgram) restoreProgram(before.program);
  try {
    if (before.wasRunning) await loadAnew(before.changesProgram).catch(() => systemctl('restart', UNIT));
    else if (existsSync(installedCommand())) systemctl('stop', UNIT);
    updateCortex(before.changesProgram);
  } finally {
    releases.abandon(before);
    prune(releases);
  }
}

async function loadAnew(isNewProgram: boolean): Promise<void> {
  const isAnswering = await askDaemon(SERVICE_FOLDERS.state, 'health', {}, 10 * SECOND).catch(() => undefined);
  if (isNewProgram || !isAnswering) systemctl('restart', UNIT);
  else (await askDaemon(SERVICE_FOLDERS.state, 'reload', {}, RELOAD_MS)) ?? noAgent();
}
