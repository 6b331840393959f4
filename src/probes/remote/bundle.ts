import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { INSTALL_ROOT } from '../../base/folders.ts';
import { formatSize } from '../../base/text/quantity.ts';
import type { Program } from '../../model/config.ts';
import { throwIfHung } from '../../system/host/hung-paths.ts';
import { isFile } from '../../system/process/find-program.ts';

/** The files that are sent to a remote host with a program. */
export interface Bundle {
  /** By their paths in the remote folder. */
  files: Map<string, Buffer>;
  /** The program itself, if it lives in the kit. */
  script?: { local: string; remote: string; content: Buffer };
  keepsState: boolean;
}

export const LIBRARY_FOLDER = join(INSTALL_ROOT, 'lib');
const LIBRARY_FILES = [
  'probe.sh',
  'diagnose.bash',
  'diagnose-failure.bash',
  'diagnose-long-run.bash',
  'diagnose-conflicts.bash',
  'diagnose-old-bash.bash',
];
const MAX_BYTES = 4 * 1024 * 1024;
const MAX_FILES = 1000;

/** Collects a program's files. It gets the kit's data/, or a lasting state folder, only if it names that variable. */
export function createBundle({ kind, run }: Program, kit: string): Bundle {
  const files = new Map(LIBRARY_FILES.map((name) => [`lib/${name}`, readFileSync(join(LIBRARY_FOLDER, name))]));
  let room = MAX_BYTES;
  const add = (remote: string, local: string): Buffer<ArrayBuffer> => {
    throwIfHung(local);
    room -= statSync(local).size;
    if (room < 0 || files.size >= MAX_FILES) {
      throw new UserError(
        `cannot send ${local}: a script and its data may be ${formatSize(MAX_BYTES)} in ${MAX_FILES} files`,
      );
    }
    const content = readFileSync(local);
    files.set(remote, content);
    return content;
  };

  const [first = ''] = typeof run === 'string' ? [] : run;
  const local = resolve(kit, first);
  const isOurs = kind === 'script' || (/^[^/].*\//.test(first) && isFile(local));
  const remote = `bin/${basename(local)}`;
  const script = isOurs ? { local, remote, content: add(remote, local) } : undefined;
  const names = (variable: string): boolean =>
    script?.content.includes(variable) || [run].flat().some((word) => word.includes(variable));
  if (names('PROBE_DATA_DIR')) {
    for (const path of filesBelow(kit, 'data')) add(path, join(kit, path));
  }
  return { files, script, keepsState: names('PROBE_STATE_DIR') };
}

/** A link to a folder below it is not followed, so a loop of links ends. */
function* filesBelow(kit: string, folder: string): Generator<string> {
  throwIfHung(join(kit, folder));
  if (!statSync(join(kit, folder), { throwIfNoEntry: false })?.isDirectory()) return;
  for (const entry of readdirSync(join(kit, folder), { withFileTypes: true })) {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) yield* filesBelow(kit, path);
    else if (isFile(join(kit, path))) yield path;
  }
}
