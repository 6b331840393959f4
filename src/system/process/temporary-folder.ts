import { lstatSync, mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ownerTag } from './mark.ts';

/** A full or read-only /tmp is when a monitor is needed most, so there are other places to try. */
function places(): string[] {
  return [resolve(tmpdir()), '/var/tmp', '/dev/shm'];
}

function prefix(stateDir: string | undefined): string {
  return `probe-agent-${ownerTag(stateDir).toString(36)}-`;
}

/** A new folder that only our user can enter, named so that the next agent on this state can find it. */
export function makeTemporaryFolder(stateDir: string | undefined, fitting: RegExp = /^/): string {
  let firstError: unknown;
  for (const place of places().filter((path) => fitting.test(path))) {
    try {
      return mkdtempSync(`${place}/${prefix(stateDir)}`);
    } catch (error) {
      firstError ??= error;
    }
  }
  throw firstError;
}

export function listTemporaryFolders(stateDir: string | undefined): string[] {
  return [...new Set(places())].flatMap((place) => {
    try {
      return readdirSync(place)
        .filter((name) => name.startsWith(prefix(stateDir)))
        .map((name) => join(place, name))
        .filter((path) => lstatSync(path, { throwIfNoEntry: false })?.uid === process.geteuid?.());
    } catch {
      return [];
    }
  });
}
