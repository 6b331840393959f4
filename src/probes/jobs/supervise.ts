import { fchownSync } from 'node:fs';
import { killAtExit } from '../../system/process/at-exit.ts';
import { Capture, openSocket } from '../../system/process/capture.ts';
import type { Exit } from '../../system/process/launcher.ts';
import { offerToOomKiller } from '../../system/process/out-of-memory.ts';
import { type Ending, nameOf, type ProcessEnd, wasKilled } from '../../system/process/process.ts';
import { type ProcessEntry, readKernelFile } from '../../system/process/process-table.ts';
import { ProcessTree } from '../../system/process/process-tree.ts';
import { chooseLauncher, start } from '../../system/process/start.ts';
import { pollProcesses, terminate } from '../../system/process/terminate.ts';
import { shellWord } from '../../system/ssh/ssh.ts';
import { type Scope, scopeCommand, scopeProcesses } from '../../system/systemd/scope.ts';
import { SIDE_CHANNEL_FD } from '../scripts/run-script.ts';
import { hasRoomForWatcher, isWatcher, START_WATCHER, wasSignalled } from './signal-watcher.ts';

export interface Supervision {
  argv: string[];
  env: Record<string, string>;
  cwd: string;
  /** One line. Without it, stdin is /dev/null. */
  input?: string;
  nice?: number;
  /** Only root can set this. */
  become?: { uid: number; gid: number; inSandbox: boolean };
  scope?: Scope;
  /** Both streams share one pipe, which is the only way to know their order. They then come as stdout. */
  mergeOutput: boolean;
  /** A job's background processes are waited for, and its output is read as fast as it comes. */
  isJob: boolean;
  /** The bytes last only for the call. */
  onOutput: (stream: 'stdout' | 'stderr', bytes: Buffer) => void;
  maxOutputBytes: number;
  killAfterMs: number;
  signal: AbortSignal;
  stateDir?: string;
}

export interface SupervisedEnd extends ProcessEnd {
  /** False if it failed before the program itself, as in systemd-run. stderr then says why. */
  started: boolean;
  /** A job exited after someone else had signalled its scope. */
  signalledFromOutside: boolean;
}

const SYSTEM_PATH = '/usr/sbin:/usr/bin:/sbin:/bin';
const STDERR_BYTES = 4 * 1024;
const SIDE_CHANNEL_BYTES = 4 * 1024 * 1024;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Runs a program in its scope, as its user, and resolves when all its processes have gone. It throws if it cannot start. */
export async function supervise(run: Supervision): Promise<SupervisedEnd> {
  const { signal, scope, become, isJob, killAfterMs } = run;
  const isWatched = isJob && scope !== undefined && hasRoomForWatcher(scope);
  const script = startScript(run, isWatched);
  const launcher = await chooseLauncher();
  const killsBefore = hostOomKills();
  let exit: Exit | undefined;
  let wake = (): void => {};
  // Root's part of the command gets none of the run's variables, and no secret is in an argument.
  const command = { argv: startCommand(run), env: { PATH: SYSTEM_PATH }, cwd: '/', input: script };
  const child = start(launcher, { ...command, sideChannel: SIDE_CHANNEL_FD, stateDir: run.stateDir }, (how) => {
    exit = how;
    wake();
  });
  if (!isJob) offerToOomKiller(child.pid);
  // Only a pipe's owner can open it again, as `>/dev/stderr` does.
  if (become) for (const fd of [child.stdout, child.stderr]) giveTo(fd, become);

  const tree = new ProcessTree(child.pid, child.mark);
  const listAll = (): ProcessEntry[] => {
    const descendants = tree.remaining(launcher.roots(child.pid, child.mark), exit === undefined);
    const all = [...descendants, ...(scope ? scopeProcesses(scope) : [])];
    return [...new Map(all.map((entry) => [entry.pid, entry])).values()];
  };
  const list = (): ProcessEntry[] => listAll().filter((entry) => !(isWatched && isWatcher(entry)));
  const release = killAtExit(list);
  let started = false;
  const stdout = new Capture(child.stdout, run.maxOutputBytes + 1, 'head', (bytes) => {
    run.onOutput('stdout', started ? bytes : bytes.subarray(1));
    started ||= bytes.length > 0;
  });
  const stderr = new Capture(child.stderr, STDERR_BYTES, 'tail', (bytes) => run.onOutput('stderr', bytes));
  const side = new Capture(child.sideChannel ?? -1, SIDE_CHANNEL_BYTES, 'head');
  for (const capture of [stdout, stderr, side]) capture.follow(!isJob);
  const stdin = openSocket({ fd: child.stdin, readable: false });
  if (isWatched) stdin.write(script);
  else stdin.end(script);
  // Waiting for a signal does not keep Node alive, and the program may close its pipes.
  const keepAlive = setInterval(() => {}, LONGEST_TIMER_MS);

  await new Promise<void>((resolve) => {
    wake = resolve;
    signal.addEventListener('abort', wake);
    if (signal.aborted) resolve();
  });
  signal.removeEventListener('abort', wake);
  const hasExited = exit !== undefined;
  const mayWait = (_: unknown, waitedMs: number): boolean => !signal.aborted && (isJob || waitedMs < killAfterMs);
  const left = hasExited ? await pollProcesses(list, mayWait) : 1;
  // A job is not done until its last process is, whatever its first one said.
  const ending: Ending = hasExited && exit !== undefined && !(isJob && left > 0) ? exit : { kind: 'aborted' };
  const leftRunning = left > 0 && ending.kind !== 'aborted' ? list().map(nameOf) : undefined;
  const survivors = left > 0 ? await terminate(list, killAfterMs) : 0;
  const signalledFromOutside =
    isWatched && ending.kind === 'exited' && (await wasSignalled(scope, listAll, SYSTEM_PATH));
  release();
  clearInterval(keepAlive);
  stdin.destroy();
  return {
    ending,
    stdout: stdout.finish().subarray(1),
    cut: stdout.cut,
    stderr: stderr.finish(),
    stderrCut: stderr.cut,
    sideChannel: side.finish(),
    sideChannelCut: side.cut,
    outOfMemory: wasKilled(ending) && hostOomKills() > killsBefore,
    survivors,
    started,
    signalledFromOutside,
    leftRunning,
  };
}

/** Each of these programs replaces itself with the next. The last one reads `startScript` from stdin. */
function startCommand({ scope, nice, become }: Supervision): string[] {
  const ping = become?.inSandbox ? ['--inh-caps=+net_raw', '--ambient-caps=+net_raw'] : [];
  return [
    ...(scope ? scopeCommand(scope) : []),
    ...(nice ? ['nice', '-n', `${nice}`] : []),
    ...(become ? ['setpriv', `--reuid=${become.uid}`, `--regid=${become.gid}`, '--init-groups', ...ping] : []),
    '/bin/sh',
    '-s',
  ];
}

/** It prints one byte just before the program starts, so that no earlier failure is taken for the program's own status. */
function startScript({ argv, env, cwd, input, become, mergeOutput }: Supervision, isWatched: boolean): string {
  const stdin = input === undefined ? '</dev/null' : `<<'END'\n${input}\nEND`;
  const script = [
    ...(become && !become.inSandbox ? ['umask 022'] : []),
    `cd ${shellWord(cwd)} 2>/dev/null || { printf 'cannot enter the working folder %s' ${shellWord(cwd)} >&2; exit 1; }`,
    ...(isWatched ? [START_WATCHER] : []),
    'unset OLDPWD',
    ...Object.entries(env).map(([name, value]) => `export ${shellWord(`${name}=${value}`)}`),
    'printf .',
    `exec ${argv.map(shellWord).join(' ')} ${mergeOutput ? '2>&1 ' : ''}${stdin}`,
  ].join('\n');
  if (script.includes('\0')) throw new Error('an argument or a variable holds a NUL character');
  // The shell runs none of a group until it has read all of it, so a script that is cut off does nothing.
  return `{\n${script}\n}\n`;
}

function giveTo(fd: number, { uid, gid }: { uid: number; gid: number }): void {
  try {
    fchownSync(fd, uid, gid);
  } catch {
    // A container may lack the capability. The program can still write to what it inherits.
  }
}

/** The scope's own counter goes with its last process. */
function hostOomKills(): number {
  return Number(/^oom_kill (\d+)$/m.exec(readKernelFile('/proc/vmstat') ?? '')?.[1] ?? 0);
}
