import { lstatSync, mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ownerTag } from './mark.ts';

let parents: { variable: string | undefined; folders: string[] } | undefined;

/** A full or read-only /tmp is when a monitor is needed most, so there are other places to try. */
function parentFolders(): string[] {
  const variable = process.env.TMPDIR;
  // tmpdir() makes 18 system calls.
  if (parents === undefined || parents.variable !== variable)
    parents = { variable, folders: [resolve(tmpdir()), '/var/tmp', '/dev/shm'] };
  return parents.folders;
}

function prefix(stateDir: string | undefined): string {
  return `probe-agent-${ownerTag(stateDir).toString(36)}-`;
}

/** A new folder that only our user can enter, named so that the next agent on this state can find it. */
export function makeTemporaryFolder(stateDir: string | undefined, allowed: RegExp = /^/): string {
  let firstError: unknown;
  for (const parent of parentFolders().filter((path) => allowed.test(path))) {
    try {
      return mkdtempSync(`${parent}/${prefix(stateDir)}`);
    } catch (error) {
      firstError ??= error;
    }
  }
  throw firstError;
}

export function listTemporaryFolders(stateDir: string | undefined): string[] {
  return [...new Set(parentFolders())].flatMap((parent) => {
    try {
      return readdirSync(parent)
        .filter((name) => name.startsWith(prefix(stateDir)))
        .map((name) => join(parent, name))
        .filter((path) => lstatSync(path, { throwIfNoEntry: false })?.uid === process.geteuid?.());
    } catch {
      return [];
    }
  });
}
