import { type Stats, statSync } from 'node:fs';

/** Undefined if the path is missing or cannot be reached. Pass `lstatSync` to look at a link itself. */
export function tryStat(path: string, stat: typeof statSync = statSync): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
