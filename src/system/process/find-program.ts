import { accessSync, constants, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { errorCode } from '../../base/errors.ts';
import { throwIfHung } from '../host/hung-paths.ts';

export const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

/** A program's file. `problem` is the code of the error that running it would give. */
export type Lookup = { file: string; problem?: undefined } | { file?: string; problem: string };

/**
 * Looks for a program as a shell would: a name with a slash is a path, and any other is searched on `path`. Throws
 * `HungMountError` where the shell would hang.
 */
export function findProgram(name: string, path: string = DEFAULT_PATH, cwd: string = '.'): Lookup {
  if (name.includes('/')) return examine(resolve(cwd, name));
  let refused: Lookup | undefined;
  for (const folder of path.split(':')) {
    const file = resolve(cwd, folder, name);
    if (!isFile(file)) continue;
    const lookup = examine(file);
    if (lookup.problem === undefined) return lookup;
    refused ??= lookup;
  }
  return refused ?? { problem: 'ENOENT' };
}

function examine(file: string): Lookup {
  throwIfHung(file);
  try {
    accessSync(file, constants.X_OK);
    return isFile(file) ? { file } : { file, problem: 'EACCES' };
  } catch (error) {
    return { file, problem: errorCode(error) ?? 'EINVAL' };
  }
}

export function isFile(path: string): boolean {
  throwIfHung(path);
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    return false;
  }
}
