import { existsSync, readdirSync, rmdirSync, rmSync, symlinkSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { linkTarget } from '../../base/files/link-target.ts';
import { CORTEX_FOLDERS, INSTALL_ROOT, SERVICE_FOLDERS, SERVICE_USER } from '../../base/folders.ts';
import { reportsFolder } from '../../base/reports-folder.ts';
import { VERSION } from '../../base/version.ts';
import { HELPER_FOLDER } from '../../model/run-units.ts';
import { type Account, findAccount } from '../../system/host/accounts.ts';
import { allPids, readKernelFile } from '../../system/process/process-table.ts';
import { systemdIsRunning } from '../../system/systemd/scope.ts';
import { makeDataFolders } from './account.ts';
import { installCortex, uninstallCortex } from './cortex.ts';
import { copyReadable, makeFolder, replace } from './files.ts';
import { DEPLOY_UNITS, HELPER_UNITS, INSTALLED, UNIT } from './layout.ts';
import { nodeLibrary, nodeLibraryAdvice } from './node-library.ts';
import { assembleProgram } from './program-folder.ts';
import { hostFile, writeStarterKit } from './starter-kit.ts';
import { isActive, mustRun, systemctl } from './systemctl.ts';

type Log = (line: string) => void;

/** Installs or upgrades the service. Running it again finishes an interrupted install. */
export function install(host: string, withCortex: boolean, log: Log): void {
  const release = addProgram();
  log(`user     ${SERVICE_USER}`);
  const isNewKit = writeStarterKit(release, SERVICE_FOLDERS.kit, host);
  const isLinked = activate(release);
  log(`program  ${INSTALLED.current} (${VERSION}, on its own Node ${process.versions.node})`);
  log(`command  ${INSTALLED.link}${isLinked ? '' : ' (already there, and left as it is)'}`);
  log(`kit      ${SERVICE_FOLDERS.kit}${isNewKit ? '' : ' (already there, and left as it is)'}`);
  log(`unit     ${INSTALLED.unit} (starts at boot)`);
  const library = nodeLibrary();
  if (library !== undefined) log(`\n${nodeLibraryAdvice(library)}`);

  if (systemdIsRunning() && isActive(UNIT)) {
    systemctl('restart', UNIT);
    log('\nThe service was running, and has been restarted.');
  } else {
    log('\nStart it:       sudo systemctl start probe-agent');
    log('Watch it:       sudo journalctl -u probe-agent -f');
    if (isNewKit) log(`Choose probes:  sudoedit ${hostFile(SERVICE_FOLDERS.kit, host)}`);
  }
  installCortex(release, withCortex, log);
  // Only now have the old services stopped loading from their folder.
  prunePrograms([release]);
}

/** Makes the service's user, and a program folder from this copy that nothing points to yet. */
export function addProgram(): string {
  refuseIfPackaged();
  if (linkTarget(INSTALLED.unit) === '/dev/null') {
    throw new UserError(`${UNIT} is masked; run "systemctl unmask probe-agent" first`);
  }
  mustRun('systemd-sysusers', [join(INSTALL_ROOT, 'systemd/probe-agent.sysusers')]);
  const account = findAccount(SERVICE_USER);
  if (account === undefined) throw new UserError(`systemd-sysusers did not make the user ${SERVICE_USER}`);
  makeDataFolders(account);
  return addRelease(account);
}

/** Points the command and units at a program folder, without a restart. False if the command's name is taken. */
export function activate(release: string): boolean {
  replace(INSTALLED.current, (staging) => symlinkSync(relative(INSTALLED.home, release), staging));
  replace(INSTALLED.catalog, (staging) => copyReadable(join(release, 'systemd/probe-agent.catalog'), staging));
  mustRun('journalctl', ['--update-catalog']);
  for (const unit of unmasked([UNIT, ...DEPLOY_UNITS, ...HELPER_UNITS])) {
    const file = join(release, 'systemd', unit);
    // A rollback may go to a version from before the root helper.
    if (existsSync(file)) replace(unitFile(unit), (staging) => copyReadable(file, staging));
  }
  systemctl('enable', UNIT);
  if (systemdIsRunning()) systemctl('daemon-reload');
  return linkCommand();
}

/** A folder from which a job's helper still runs is left for the next time, since the job uses its shell library. */
export function prunePrograms(kept: string[]): void {
  const helpers = allPids().filter(isHelper);
  const inUse = helpers.map((pid) => dirname(dirname(linkTarget(`/proc/${pid}/exe`) ?? '/')));
  const names = [...kept, ...inUse].map((release) => basename(release));
  for (const name of readdirSync(INSTALLED.releases)) {
    if (!names.includes(name)) rmSync(join(INSTALLED.releases, name), { recursive: true });
  }
}

function isHelper(pid: number): boolean {
  return /\/probe-agent-(user|sandbox)@/.test(readKernelFile(`/proc/${pid}/cgroup`) ?? '');
}

/** Removes what `install` put there, except for what holds the administrator's work or data. */
export function uninstall(log: Log): void {
  const hasUnit = existsSync(INSTALLED.unit) && linkTarget(INSTALLED.unit) !== '/dev/null';
  if (!hasUnit && !existsSync(INSTALLED.releases)) {
    refuseIfPackaged();
    log('The service is not installed.');
    return;
  }
  uninstallCortex();
  for (const unit of unmasked(DEPLOY_UNITS).filter((name) => existsSync(unitFile(name)))) {
    systemctl('disable', ...(systemdIsRunning() ? ['--now'] : []), unit);
    rmSync(unitFile(unit));
  }
  if (hasUnit) {
    if (systemdIsRunning()) systemctl('stop', UNIT);
    systemctl('disable', UNIT);
    rmSync(INSTALLED.unit);
    if (systemdIsRunning()) systemctl('daemon-reload');
  }
  uninstallHelper();
  if (linkTarget(INSTALLED.link) === INSTALLED.command) rmSync(INSTALLED.link);
  for (const path of [INSTALLED.catalog, INSTALLED.current, INSTALLED.releases]) {
    rmSync(path, { recursive: true, force: true });
  }
  if (existsSync(INSTALLED.home) && readdirSync(INSTALLED.home).length === 0) rmdirSync(INSTALLED.home);
  mustRun('journalctl', ['--update-catalog']);
  log('The service and the program have been removed. These are kept, for you to delete if you wish:');
  const kept = {
    ...SERVICE_FOLDERS,
    runs: HELPER_FOLDER,
    reports: reportsFolder(SERVICE_FOLDERS.state),
    cortex: CORTEX_FOLDERS.state,
    'drop-ins': `${INSTALLED.unit}.d`,
  };
  for (const [what, path] of Object.entries(kept)) if (existsSync(path)) log(`${what.padEnd(8)} ${path}`);
  log(`user     ${SERVICE_USER}`);
}

/** Jobs that are still running are ended, and a later install records them as interrupted. */
function uninstallHelper(): void {
  const units = unmasked(HELPER_UNITS).filter((name) => existsSync(unitFile(name)));
  if (units.length === 0) return;
  if (systemdIsRunning()) systemctl('stop', ...units.map((unit) => unit.replace('@', '@*')));
  for (const unit of units) rmSync(unitFile(unit));
  if (systemdIsRunning()) systemctl('daemon-reload');
}

/** Creates a program folder, and checks that the service's user can run it before anything points to it. */
function addRelease(account: Account): string {
  const release = join(INSTALLED.releases, `${VERSION}-${Date.now().toString(36)}`);
  replace(release, (staging) => {
    assembleProgram({ root: INSTALL_ROOT, node: process.execPath, arch: process.arch }, staging);
    tryProgram(staging, account);
    // A power cut must not leave the link pointing at empty files.
    mustRun('sync', ['-f', staging]);
  });
  return release;
}

function tryProgram(folder: string, { uid, gid }: Account): void {
  try {
    mustRun(join(folder, 'bin/probe-agent'), ['--version'], { uid, gid, cwd: '/', env: { PATH: '/usr/bin:/bin' } });
  } catch (error) {
    const library = nodeLibrary();
    if (library === undefined || !(error instanceof UserError)) throw error;
    throw new UserError(`${error.message}\n${nodeLibraryAdvice(library)}`);
  }
}

/** False if the name is taken, as it is after `npm install -g`. npm would refuse to upgrade over a link of ours. */
function linkCommand(): boolean {
  if (existsSync(INSTALLED.link)) return linkTarget(INSTALLED.link) === INSTALLED.command;
  makeFolder(dirname(INSTALLED.link));
  replace(INSTALLED.link, (staging) => symlinkSync(INSTALLED.command, staging));
  return true;
}

function refuseIfPackaged(): void {
  const packaged = ['/usr/lib', '/lib'].map((lib) => join(lib, 'systemd/system', UNIT)).find(existsSync);
  if (packaged === undefined) return;
  throw new UserError(`${packaged} belongs to a package; upgrade or remove probe-agent with the package manager`);
}

function unitFile(unit: string): string {
  return join(dirname(INSTALLED.unit), unit);
}

function unmasked(units: string[]): string[] {
  return units.filter((unit) => linkTarget(unitFile(unit)) !== '/dev/null');
}
