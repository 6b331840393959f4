import { existsSync, type Stats, statSync } from 'node:fs';
import type { RunError } from '../../model/result.ts';
import { throwIfHung } from '../../system/host/hung-paths.ts';
import { findProgram } from '../../system/process/find-program.ts';
import { interpreterProblem } from './interpreter.ts';
import { isProbeModule } from './module.ts';

/** Where a program's name is looked up. */
export interface SearchPath {
  path: string | undefined;
  cwd: string;
}

const CAUSES: Record<string, string> = {
  EAGAIN: 'no more processes are allowed',
  EMFILE: 'the agent has no free file descriptors',
  ENFILE: 'the host has no free file descriptors',
  ENOMEM: 'there is not enough memory',
  E2BIG: 'its arguments and environment are too large',
  EINVAL: 'an argument or a variable holds a NUL character',
  EHUNG: 'it or its working folder is on a mount that does not answer',
  ETXTBSY: 'its file is still being written',
};

/** The programs of `requires:` that are not there. */
export function missingDependency(requires: string[], { path, cwd }: SearchPath): RunError | undefined {
  const missing = requires.filter((name) => findProgram(name, path, cwd).problem !== undefined);
  if (missing.length === 0) return undefined;
  const verb = missing.length === 1 ? 'is' : 'are';
  return {
    kind: 'missing_dependency',
    message: `requires ${missing.join(', ')}, which ${verb} not installed or not on the PATH`,
  };
}

/** Starting a program blocks until the kernel has entered its folder and opened it, and its interpreter too. */
export function throwIfProgramHung(run: string | string[], search: SearchPath): void {
  throwIfHung(search.cwd);
  if (typeof run !== 'string') programFileError(run[0] ?? '', search);
}

/** Why a program could not be started, from the system's error code. */
export function describeUnstarted(name: string, code: string, search: SearchPath | undefined): RunError {
  const cause = CAUSES[code];
  if (cause !== undefined) {
    return { kind: code === 'ENOMEM' ? 'out_of_memory' : 'internal', message: `cannot start ${name}: ${cause}` };
  }
  if (search === undefined) return { kind: 'internal', message: `cannot start ${name}: ${code}` };
  if (!existsSync(`${search.cwd}/.`)) {
    return { kind: 'not_found', message: `cannot start ${name}: cannot enter the working folder ${search.cwd}` };
  }
  const fileError = programFileError(name, search);
  if (fileError !== undefined) return fileError;
  if (code !== 'ENOENT') return { kind: 'not_executable', message: `cannot start ${name}: ${code}` };
  return {
    kind: 'bad_interpreter',
    message: `${name} needs a loader that is missing; was it built for another system?`,
  };
}

/** Why this program cannot run, as far as its file shows. */
export function programFileError(name: string, { path, cwd }: SearchPath): RunError | undefined {
  const { file, problem } = findProgram(name, path, cwd);
  if (problem === undefined) {
    const words = interpreterProblem(file, path, cwd);
    return words === undefined ? undefined : { kind: 'bad_interpreter', message: `${name} ${words}` };
  }
  if (file === undefined) return { kind: 'not_found', message: `${name}: command not found on the PATH` };
  if (problem !== 'EACCES') return { kind: 'not_found', message: `${file} does not exist` };
  if (isProbeModule(file)) return undefined;
  return { kind: 'not_executable', message: `${file} ${whyNotExecutable(file)}` };
}

function whyNotExecutable(file: string): string {
  let stat: Stats;
  try {
    stat = statSync(file);
  } catch {
    return "is in a folder that the agent's user may not enter";
  }
  if (!stat.isFile()) return stat.isDirectory() ? 'is a folder, not a program' : 'is not a regular file';
  if ((stat.mode & 0o111) === 0) return 'is not executable; make it so with chmod +x';
  return "may not be run by the agent's user, or is on a noexec mount";
}
