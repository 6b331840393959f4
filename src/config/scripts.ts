import { lstatSync, realpathSync, type Stats, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeFileError, listFolder } from '../base/files/folder.ts';
import { tryStat } from '../base/files/try-stat.ts';
import { suggestion } from '../base/text/suggestion.ts';
import { FORMATS, type Format } from '../model/config.ts';
import { NAME_RULE, scriptName } from '../model/probe-name.ts';
import { readHead } from '../probes/scripts/interpreter.ts';
import { isProbeModule } from '../probes/scripts/module.ts';
import type { Ignored } from './kit-files.ts';
import { folderSchedule, SCHEDULE_FOLDERS } from './script-folders.ts';

export interface Script {
  path: string;
  every: string;
}

/** A file that is meant as a script but may not run. */
export interface RefusedScript extends Ignored {
  kind: 'not_found' | 'not_executable';
  every: string;
}

export interface FoundScripts {
  scripts: Map<string, Script>;
  refused: Map<string, RefusedScript>;
  /** Scripts that have the same name as an earlier one. */
  duplicates: { name: string; path: string; first: string }[];
  ignored: Ignored[];
}

const EVERYONE_WRITES = 0o002;
const STICKY = 0o1000;
const NO_SCRIPT =
  /^(\.(git|hg).*|\.keep|\.placeholder|\.ds_store|\.shellcheckrc|__pycache__|(readme|license)(\.\w+)?|.*\.md)$/i;
const LEFTOVERS: [RegExp, string][] = [
  [/^\./, 'it is a dotfile'],
  [/(~|^#.*#|\.(bak|backup|old|orig|rej|save|sw[a-p])\d*|\.[a-z]{2,4}\.\d[\d_-]*)$/i, 'it is a backup'],
  [/\.(dpkg-\w+|ucf-\w+|rpm(new|save|orig)|pac(new|save)|apk-new)$/i, 'it is a package leftover'],
  [/^_|_$|\.(te?mp|part|partial|filepart|crdownload)$/i, 'it looks half-copied'],
  [/\.(disabled|off)$/i, 'its name switches it off'],
];

/** Finds the scripts in the schedule folders below these folders. One bad script does not affect the others. */
export function discoverScripts(probeDirs: string[]): FoundScripts {
  const found: FoundScripts = { scripts: new Map(), refused: new Map(), duplicates: [], ignored: [] };
  const contents = (path: string): string[] => {
    const { names, problem, absent } = listFolder(path);
    if (problem !== undefined && !absent) found.ignored.push({ path, reason: `it ${problem}` });
    return names.filter((name) => !NO_SCRIPT.test(name));
  };
  for (const dir of probeDirs) {
    // The shipped examples are only there to be copied.
    for (const folder of contents(dir).filter((name) => name !== 'examples')) {
      const path = join(dir, folder);
      const every = folderSchedule(folder);
      if (every === undefined) found.ignored.push({ path, reason: whyNoSchedule(path, folder) });
      else {
        const open = [dir, path].find((each) => (modeOf(each) & EVERYONE_WRITES) !== 0);
        for (const file of contents(path)) addScript(found, { path: join(path, file), every }, file, open);
      }
    }
  }
  return found;
}

/** The format that a comment near the top of a script names, so that the script needs no YAML. */
export function declaredFormat(path: string): Format | undefined {
  const name = /^(?:#|\/\/) *probe-agent format: *(\w+)/m.exec(readHead(path, 2048) ?? '')?.[1];
  return FORMATS.find((format) => format === name);
}

export function isLeftover(file: string): boolean {
  return LEFTOVERS.some(([pattern]) => pattern.test(file));
}

function addScript(found: FoundScripts, script: Script, file: string, openFolder: string | undefined): void {
  const { path } = script;
  const leftover = LEFTOVERS.find(([pattern]) => pattern.test(file))?.[1];
  const name = scriptName(file);
  if (leftover !== undefined || name === undefined) {
    found.ignored.push({ path, reason: leftover ?? NAME_RULE });
    return;
  }
  const refusal = whyNotRun(path, openFolder);
  const first = found.scripts.get(name);
  if (refusal !== undefined) {
    found.ignored.push({ path, reason: refusal.reason });
    found.refused.set(name, { ...script, ...refusal });
  } else if (first !== undefined) found.duplicates.push({ name, path, first: first.path });
  else found.scripts.set(name, script);
}

function whyNotRun(path: string, openFolder: string | undefined): Pick<RefusedScript, 'kind' | 'reason'> | undefined {
  let stat: Stats;
  let open = openFolder;
  try {
    stat = lstatSync(path);
    if (stat.isSymbolicLink()) {
      const target = realpathSync(path);
      stat = statSync(target);
      // In a sticky folder, only its owner can replace the file.
      if ((modeOf(dirname(target)) & (EVERYONE_WRITES | STICKY)) === EVERYONE_WRITES) open ??= dirname(target);
    }
  } catch (error) {
    return { kind: 'not_found', reason: `it ${describeFileError(error)}` };
  }
  if (stat.isDirectory()) return { kind: 'not_found', reason: 'it is a folder, and those are not searched' };
  if (!stat.isFile()) return { kind: 'not_found', reason: 'it is not a regular file' };
  const refuse = (reason: string): Pick<RefusedScript, 'kind' | 'reason'> => ({ kind: 'not_executable', reason });
  if ((stat.mode & 0o111) === 0 && !isProbeModule(path)) {
    const advice = /\.(ts|mjs)$/.test(path) ? ', and as a module it needs a default export and no #! line' : '';
    return refuse(`it is not executable; make it so with chmod +x${advice}`);
  }
  if (stat.mode & EVERYONE_WRITES) return refuse('it is world-writable; fix that with chmod o-w');
  if (open !== undefined) return refuse(`the folder ${open} is world-writable; fix that with chmod o-w`);
  return stat.size === 0 ? refuse('it is empty') : undefined;
}

function whyNoSchedule(path: string, name: string): string {
  if (listFolder(path).problem !== undefined) return 'it is not in a schedule folder, such as every_minute';
  const advice = suggestion(name, [...SCHEDULE_FOLDERS.keys()]) ?? ', as every_minute, every_15s or daily do';
  return `the folder names no schedule${advice}`;
}

function modeOf(path: string): number {
  return tryStat(path)?.mode ?? 0;
}
