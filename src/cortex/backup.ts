import {
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { EXIT, errorMessage, UserError } from '../base/errors.ts';
import { writeAndSync, writeAtomically } from '../base/files/atomic-write.ts';
import { isCortexState } from '../service/state-folder.ts';
import { type BackupFiles, copyDatabase, databaseImage, packFiles, unpackFiles } from '../store/backup.ts';
import { REGISTRATIONS_FOLDER } from '../store/cortex/embedded/registration-files.ts';
import { isDamage } from '../store/errors.ts';
import { lockState } from '../store/lock.ts';
import { databasePath, fileSize } from '../store/sqlite/files.ts';
import { Store } from '../store/store.ts';

const ACCOUNTS = 'accounts.db';
/** Beside the two databases. The last three are there if `init` made them. */
const PLAIN_FILE = new RegExp(
  String.raw`^(${REGISTRATIONS_FOLDER}/[^/\0]+\.json|last-success\.json|join\.token|cortex\.crt|cortex\.key)$`,
);

/** Writes all of a cortex's state to one private file, whole or not at all, and gives its path. */
export function backUp(stateDir: string, target: string, now: number): string {
  const isFolder = target.endsWith('/') || statSync(target, { throwIfNoEntry: false })?.isDirectory();
  const stamp = new Date(now).toISOString().replace(/[-:]|\.\d+/g, '');
  const path = resolve(isFolder ? join(target, `probe-cortex-${stamp}.db`) : target);
  if (existsSync(path))
    throw new UserError(`${path} exists; name a new file, or a folder for one with the time in its name`, EXIT.usage);
  if (fileSize(databasePath(stateDir)) === 0)
    throw new UserError(`${stateDir} has no store yet; start the cortex first`);
  const temporary = `${path}.${process.pid}.part`;
  try {
    // Read first, so that last-success.json has no success that the store's copy lacks.
    const files = plainFiles(stateDir);
    files.set(ACCOUNTS, databaseImage(join(stateDir, ACCOUNTS), temporary));
    copyDatabase(databasePath(stateDir), temporary);
    packFiles(temporary, files);
    renameDurably(temporary, path);
    return path;
  } catch (error) {
    rmSync(temporary, { force: true });
    throw new UserError(`cannot back ${stateDir} up to ${path}: ${errorMessage(error)}`);
  }
}

/** Copies a backup into a state folder that holds no cortex. It may be done with other rights than `restore`. */
export function stage(backup: string, stateDir: string): string {
  const store = databasePath(stateDir);
  if (isCortexState(stateDir) || existsSync(store)) {
    throw new UserError(
      `${stateDir} holds data, which a restore never replaces; stop the cortex and move the folder away`,
    );
  }
  if (!statSync(backup, { throwIfNoEntry: false })?.isFile())
    throw new UserError(`there is no file ${backup}`, EXIT.usage);
  const temporary = `${store}.part`;
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  rmSync(temporary, { force: true });
  copyFileSync(backup, temporary, constants.COPYFILE_EXCL);
  return temporary;
}

/** Makes the staged copy of a backup the state, and gives the number of hosts that it has results of. */
export function restore(temporary: string, stateDir: string): number {
  const unlock = lockState(stateDir);
  try {
    chmodSync(temporary, 0o600);
    for (const [name, content] of unpackFiles(temporary)) {
      if (name !== ACCOUNTS && !PLAIN_FILE.test(name)) continue;
      const path = join(stateDir, name);
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeAtomically(path, content);
    }
    renameDurably(temporary, databasePath(stateDir));
    return Store.read(stateDir).hosts().length;
  } catch (error) {
    rmSync(temporary, { force: true });
    throw isDamage(error)
      ? new UserError(`that is not a complete backup of a cortex: ${errorMessage(error)}`, EXIT.data)
      : error;
  } finally {
    unlock();
  }
}

function plainFiles(stateDir: string): BackupFiles {
  const names = ['.', REGISTRATIONS_FOLDER]
    .filter((folder) => existsSync(join(stateDir, folder)))
    .flatMap((folder) =>
      readdirSync(join(stateDir, folder), { withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ name }) => join(folder, name)),
    );
  return new Map(
    names.filter((name) => PLAIN_FILE.test(name)).map((name) => [name, readFileSync(join(stateDir, name))]),
  );
}

function renameDurably(temporary: string, path: string): void {
  writeAndSync(temporary, 'r');
  renameSync(temporary, path);
  writeAndSync(dirname(path), 'r');
}
