import { existsSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { CORTEX_FOLDERS } from '../../base/folders.ts';
import { isCortexState } from '../../service/state-folder.ts';
import { findAccount } from '../../system/host/accounts.ts';
import { systemdIsRunning } from '../../system/systemd/scope.ts';
import { makeDataFolders } from './account.ts';
import { copyReadable, replace } from './files.ts';
import { isActive, mustRun, systemctl } from './systemctl.ts';

const USER = 'probe-cortex';
const UNIT = 'probe-cortex.service';
const UNIT_FILE = `/etc/systemd/system/${UNIT}`;

type Log = (line: string) => void;

/** Installs the cortex's service if it is wanted. An existing one is always upgraded to the new release. */
export function installCortex(release: string, isWanted: boolean, log: Log): void {
  if (!isWanted && !hasUnit()) return;
  if (existsSync(UNIT_FILE) && !hasUnit())
    throw new UserError(`${UNIT} is masked; run "systemctl unmask probe-cortex" first`);
  mustRun('systemd-sysusers', [join(release, 'systemd/probe-cortex.sysusers')]);
  makeCortexFolders();
  replace(UNIT_FILE, (staging) => copyReadable(join(release, 'systemd', UNIT), staging));
  if (isWanted) systemctl('enable', UNIT);
  if (systemdIsRunning()) systemctl('daemon-reload');
  if (systemdIsRunning() && isActive(UNIT)) {
    systemctl('restart', UNIT);
    log('\nThe cortex was running, and has been restarted.');
  } else if (isWanted) {
    log(`\nThe cortex has the unit ${UNIT_FILE} (starts at boot) and the user ${USER}.`);
    if (!isCortexState(CORTEX_FOLDERS.state))
      log('Set it up:      sudo probe-agent cortex init --listen 0.0.0.0:9750 --name ITS_NAME');
    log('Start it:       sudo systemctl start probe-cortex');
  }
}

/** Has a running cortex read its settings again. It throws if the cortex rejects them. */
export function reloadCortex(): void {
  if (isActive(UNIT)) systemctl('reload', UNIT);
}

export function uninstallCortex(): void {
  if (!hasUnit()) return;
  if (systemdIsRunning()) systemctl('stop', UNIT);
  systemctl('disable', UNIT);
  rmSync(UNIT_FILE);
}

/** Does nothing where the service's user is missing. */
export function makeCortexFolders(): void {
  const account = findAccount(USER);
  if (account !== undefined) makeDataFolders(account, CORTEX_FOLDERS);
}

function hasUnit(): boolean {
  return existsSync(UNIT_FILE) && realpathSync(UNIT_FILE) !== '/dev/null';
}
