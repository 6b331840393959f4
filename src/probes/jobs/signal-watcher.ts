// `systemctl kill` signals each process of a job's scope, and tells nobody. A job that traps the signal and exits 0
// would pass for a success. So an idle shell waits in the scope, and its death shows that the signal came.
import { nameOf, runProcess } from '../../system/process/process.ts';
import { type ProcessEntry, readKernelFile } from '../../system/process/process-table.ts';
import { shellWord } from '../../system/ssh/ssh.ts';
import type { Scope } from '../../system/systemd/scope.ts';

const NAME = 'probe-watcher';
/** Starting the watcher takes this many processes at once, with the shell that becomes the job. */
const TASKS_TO_START = 3;
const SYSTEMCTL_TIMEOUT_MS = 10_000;
const WATCH = `trap '' USR1 USR2; printf ${NAME} >/proc/self/comm && echo ready && exec >&- 2>&- && read -r line`;

/**
 * Shell code that starts the watcher, which ends when stdin is closed. It is no child of the job and has its own
 * session, so the job's `wait` and `kill 0` do not reach it.
 */
export const START_WATCHER = `[ "$(exec setsid --fork /bin/sh -c ${shellWord(WATCH)})" = ready ] || exit 1`;

export function hasRoomForWatcher({ limits }: Scope): boolean {
  return (limits?.tasks ?? TASKS_TO_START) >= TASKS_TO_START;
}

export function isWatcher(entry: ProcessEntry): boolean {
  return nameOf(entry) === NAME;
}

/** Whether the watcher has had a signal. `list` gives the run's processes. */
export async function wasSignalled({ unit }: Scope, list: () => ProcessEntry[], path: string): Promise<boolean> {
  // The job can exit before systemd has reached the watcher. Once systemd answers, it has signalled them all.
  await runProcess({
    argv: ['systemctl', 'is-active', '--quiet', unit],
    env: { PATH: path },
    cwd: '/',
    signal: AbortSignal.timeout(SYSTEMCTL_TIMEOUT_MS),
    killAfterMs: 0,
    maxOutputBytes: 0,
  });
  return !list().some((entry) => isWatcher(entry) && isUndisturbed(entry));
}

/** A process that has not had the CPU since its signal is still there, with the signal pending. */
function isUndisturbed({ pid }: ProcessEntry): boolean {
  const status = readKernelFile(`/proc/${pid}/status`) ?? '';
  return /^State:\s+[^ZX]/m.test(status) && /^ShdPnd:\s+0+$/m.test(status);
}
