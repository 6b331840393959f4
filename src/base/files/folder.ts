import { readdirSync } from 'node:fs';
import { errorCode } from '../errors.ts';

const REASONS: Record<string, string> = {
  ENOENT: 'it does not exist, or is a symlink to nothing',
  EACCES: 'permission denied',
  ENOTDIR: 'it is not a folder',
  ELOOP: 'it is a loop of symlinks',
};

/** Why a call on a file failed, to follow the file's name. */
export function describeFileError(error: unknown): string {
  const code = errorCode(error) ?? 'unknown error';
  return `cannot be read: ${REASONS[code] ?? code}`;
}

export interface Listing {
  /** In byte order, whatever the locale. */
  names: string[];
  problem?: string;
  absent?: boolean;
}

export function listFolder(path: string): Listing {
  try {
    return { names: readdirSync(path).sort() };
  } catch (error) {
    return { names: [], problem: describeFileError(error), absent: errorCode(error) === 'ENOENT' };
  }
}

/** The name of a YAML file without its ending, in lower case. Undefined for any other file. */
export function yamlStem(name: string): string | undefined {
  return /^([^.#].*)\.ya?ml$/i.exec(name)?.[1]?.toLowerCase();
}
