import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { starterHostFile } from '../src/admin/install/starter-kit.ts';
import { type Build, packageVersion } from './build.ts';

/** The values that the templates of both packages use. `root` is the package's finished tree. */
export function sharedValues(build: Build, root: string): Record<string, string> {
  const list = (folder: string): string =>
    readdirSync(join(root, 'usr/lib', folder))
      .sort()
      .join(' ');
  return {
    VERSION: packageVersion(build),
    UNITS: list('systemd/system'),
    SYSUSERS: list('sysusers.d'),
    HOSTFILE: starterHostFile('$host').trimEnd(),
  };
}

/** The file's text, with each `@NAME@` replaced by its value. */
export function fillTemplate(path: string, values: Record<string, string>): string {
  return withIncludes(path).replace(/@([A-Z]+)@/g, (mark, key) => values[key] ?? mark);
}

/** An install script runs when the package's files may not be there, so each carries the files that it sources. */
function withIncludes(path: string): string {
  return readFileSync(path, 'utf8').replace(/^\. (packaging\/\S+)\n/gm, (_, included) => withIncludes(included));
}
