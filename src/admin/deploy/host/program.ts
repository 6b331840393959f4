import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { INSTALL_ROOT } from '../../../base/folders.ts';
import { hostName } from '../../../config/host-name.ts';
import { installCortex, reloadCortex } from '../../install/cortex.ts';
import { activate, uninstall } from '../../install/install.ts';
import { INSTALLED } from '../../install/layout.ts';
import { writeStarterKit } from '../../install/starter-kit.ts';
import { nodeBytes, programId } from '../builds.ts';
import { readManifest } from '../manifest.ts';
import type { Manifest } from '../protocol.ts';
import { PACKAGED_COMMAND } from '../remote-command.ts';

export function isPackaged(): boolean {
  return existsSync(PACKAGED_COMMAND);
}

/** The folder of the portable build that the service runs, if it runs one. */
export function currentProgram(): string | undefined {
  return !isPackaged() && existsSync(INSTALLED.current) ? realpathSync(INSTALLED.current) : undefined;
}

export function isCurrentProgram(root: string): boolean {
  const current = currentProgram();
  return current !== undefined && programId(current) === programId(root) && nodeBytes(current) === nodeBytes(root);
}

export function installedCommand(): string {
  return isPackaged() ? PACKAGED_COMMAND : INSTALLED.command;
}

/** The kit that `install` or the package gave this host. */
export function starterManifest(): Manifest {
  // /run has room even when the disks are full.
  const folder = mkdtempSync(join('/run', 'probe-agent-starter-'));
  try {
    writeStarterKit(currentProgram() ?? INSTALL_ROOT, folder, hostName('/'));
    return readManifest(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Switches the service back to an earlier program folder, or uninstalls it if there was none. */
export function restoreProgram(folder: string | undefined): void {
  if (isPackaged()) return;
  if (folder === undefined) uninstall(() => {});
  else if (existsSync(folder)) activate(folder);
}

/** A cortex on this host shares the agent's kit, and a program folder that may soon be pruned. */
export function updateCortex(isNewProgram: boolean): void {
  const program = currentProgram();
  if (isNewProgram && program !== undefined) installCortex(program, false, () => {});
  else reloadCortex();
}
