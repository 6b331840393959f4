import { errorCode } from '../../base/errors.ts';
import { killAtExit } from './at-exit.ts';
import { Capture, NOTHING, openSocket } from './capture.ts';
import type { Exit, Launcher } from './launcher.ts';
import { offerNewProgramToOomKiller, offerToOomKiller, oomKills, recentOomKills } from './out-of-memory.ts';
import { type ProcessEntry, readKernelFile } from './process-table.ts';
import { ProcessTree } from './process-tree.ts';
import { type Command, chooseLauncher, type Started, start } from './start.ts';
import { type ListProcesses, pollProcesses, terminate } from './terminate.ts';

export interface ProcessRequest extends Command {
  signal: AbortSignal;
  /** Gets stdin, to write more to while `hangUpMs` holds it open. */
  onStart?: (stdin: NodeJS.WritableStream) => void;
  /** Sees stdout as it comes. The bytes last only for the call. */
  onOutput?: (bytes: Buffer) => void;
  /** The time between TERM and KILL. */
  killAfterMs: number;
  maxOutputBytes: number;
  /** How much of the end of stderr is kept, if not a few kilobytes. */
  maxStderrBytes?: number;
  /** Holds stdin open after `input`. On an abort it is closed, and a program that has printed gets this long to end. */
  hangUpMs?: number;
  /** How long its background processes get to finish after it has exited, if more than a moment. May be Infinity. */
  backgroundMs?: number;
}

/** `code` in `unstarted` is a system error's, such as `ENOENT`. */
export type Ending = Exit | { kind: 'unstarted'; code: string } | { kind: 'aborted' };

export interface ProcessEnd {
  ending: Ending;
  stdout: Buffer;
  /** stdout passed `maxOutputBytes`, and the rest was dropped. */
  cut: boolean;
  /** The last few kilobytes. */
  stderr: Buffer;
  /** stderr had more before these. */
  stderrCut: boolean;
  sideChannel: Buffer;
  sideChannelCut: boolean;
  /** It or its last command died of KILL while the kernel was killing for memory. */
  outOfMemory: boolean;
  /** Processes that could not be ended: stuck in the kernel, or another user's. */
  survivors: number;
  /** The names of the background processes that were still running after it had exited, and were ended. */
  leftRunning?: string[];
}

type Cleanup = Pick<ProcessEnd, 'survivors' | 'leftRunning'>;

const STDERR_BYTES = 4 * 1024;
const SIDE_CHANNEL_BYTES = 4 * 1024 * 1024;
/** A program that ends sooner than this is read in one go, at much less cost. */
const QUICK_MS = 20;
/** How long a background process such as `tee` gets to pass on the last output: when asleep, and when busy. */
const IDLE_GRACE_MS = 50;
const BUSY_GRACE_MS = 1000;
const BACKGROUND_KILL_AFTER_MS = 1000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const KILLED_STATUS = 137;

/** Runs a program. It never rejects, and resolves when the program and all its descendants have gone. */
export async function runProcess(request: ProcessRequest): Promise<ProcessEnd> {
  const { signal } = request;
  let exit: Exit | undefined;
  let wake: (() => void) | undefined;
  let launcher: Launcher;
  let started: Started;
  const killsBefore = recentOomKills();
  try {
    launcher = await chooseLauncher();
    if (signal.aborted) return withoutOutput({ kind: 'aborted' });
    started = start(launcher, request, (how) => {
      exit = how;
      wake?.();
    });
  } catch (error) {
    return withoutOutput({ kind: 'unstarted', code: errorCode(error) ?? 'EINVAL' });
  }

  const { pid } = started;
  offerNewProgramToOomKiller(pid);
  const tree = new ProcessTree(pid, started.mark);
  const list = (): ProcessEntry[] => tree.remaining(launcher.roots(pid, started.mark), exit === undefined);
  const release = killAtExit(list);
  const stdout = new Capture(started.stdout, request.maxOutputBytes, 'head', request.onOutput);
  const stderr = new Capture(started.stderr, request.maxStderrBytes ?? STDERR_BYTES, 'tail');
  const side =
    started.sideChannel === undefined ? undefined : new Capture(started.sideChannel, SIDE_CHANNEL_BYTES, 'head');
  const stdin = started.stdin === undefined ? undefined : openSocket({ fd: started.stdin, readable: false });
  stdin?.[request.hangUpMs === undefined ? 'end' : 'write'](request.input ?? '');
  if (stdin !== undefined) request.onStart?.(stdin);
  let timer = setTimeout(() => {
    for (const capture of [stdout, stderr, side]) capture?.follow();
    // One that was orphaned at once, or was just being forked, has missed the first raise.
    for (const member of list()) offerToOomKiller(member.pid);
    // Waiting for a signal does not keep Node alive, and the program may close its pipes.
    timer = setInterval(() => {}, LONGEST_TIMER_MS);
  }, QUICK_MS);

  await new Promise<void>((resolve) => {
    wake = resolve;
    signal.addEventListener('abort', wake);
  });
  if (wake !== undefined) signal.removeEventListener('abort', wake);
  const ending: Ending = exit ?? { kind: 'aborted' };
  if (exit === undefined && request.hangUpMs !== undefined && !stdout.isEmpty) {
    stdin?.end();
    await pollProcesses(list, (_, waitedMs) => exit === undefined && waitedMs < (request.hangUpMs ?? 0));
  }
  let cleanup: Cleanup = { survivors: 0 };
  if (exit === undefined) cleanup.survivors = await terminate(list, request.killAfterMs);
  else if (list().length > 0) cleanup = await endBackground(list, request);
  release();
  clearTimeout(timer);
  stdin?.destroy();
  return {
    ending,
    stdout: stdout.finish(),
    cut: stdout.cut,
    stderr: stderr.finish(),
    stderrCut: stderr.cut,
    sideChannel: side?.finish() ?? NOTHING,
    sideChannelCut: side?.cut ?? false,
    outOfMemory: wasKilled(ending) && oomKills() > killsBefore,
    ...cleanup,
  };
}

/** Waits for what a program left in the background, and then ends it. */
async function endBackground(
  list: ListProcesses,
  { signal, killAfterMs, backgroundMs = 0 }: ProcessRequest,
): Promise<Cleanup> {
  let running: ProcessEntry[] = [];
  const left = await pollProcesses(list, (remaining, waitedMs) => {
    running = remaining.filter(({ state }) => state !== 'Z');
    const busy = running.some(({ state }) => state === 'R' || state === 'D');
    return !signal.aborted && waitedMs < Math.max(backgroundMs, busy ? BUSY_GRACE_MS : IDLE_GRACE_MS);
  });
  if (left === 0) return { survivors: 0 };
  const leftRunning = running.map(nameOf);
  return { survivors: await terminate(list, Math.min(killAfterMs, BACKGROUND_KILL_AFTER_MS)), leftRunning };
}

/** Not its command line, which may hold a secret, and cannot be read while it is stuck on a mount. */
export function nameOf({ pid }: ProcessEntry): string {
  const name = readKernelFile(`/proc/${pid}/comm`)?.trimEnd();
  return name ? Buffer.from(name, 'latin1').toString() : `process ${pid}`;
}

export function wasKilled(ending: Ending): boolean {
  if (ending.kind === 'exited') return ending.code === KILLED_STATUS;
  return ending.kind === 'signalled' && ending.signal === 'SIGKILL';
}

function withoutOutput(ending: Ending): ProcessEnd {
  return {
    ending,
    stdout: NOTHING,
    cut: false,
    stderr: NOTHING,
    stderrCut: false,
    sideChannel: NOTHING,
    sideChannelCut: false,
    outOfMemory: false,
    survivors: 0,
  };
}
