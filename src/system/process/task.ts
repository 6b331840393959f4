import { join } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { INSTALL_ROOT } from '../../base/folders.ts';
import { formatSize } from '../../base/text/quantity.ts';
import { type ProcessEnd, runProcess } from './process.ts';
import type { Task, TaskAnswer } from './serve-task.ts';

const MAX_ANSWER_BYTES = 256 * 1024 * 1024;
const KILL_AFTER_MS = 1000;
/** With these a child could speak to systemd in the agent's name. */
const SYSTEMD_VARIABLE = /^(NOTIFY_SOCKET|WATCHDOG_|LISTEN_|JOURNAL_STREAM)/;

/**
 * Runs NAME.task.ts in a short-lived Node, so that the libraries it loads never stay in the daemon. That file
 * calls `serveTask(fn)` from serve-task.ts, and the caller writes `runTask<typeof fn>(NAME, …)` with an `import type`.
 * It rejects with what the task threw (a UserError stays one), or with the signal's reason.
 */
export async function runTask<T extends Task>(
  name: string,
  input: Parameters<T>[0],
  { signal = new AbortController().signal }: { signal?: AbortSignal } = {},
): Promise<Awaited<ReturnType<T>>> {
  const inherited = Object.entries(process.env).filter(([variable]) => !SYSTEMD_VARIABLE.test(variable));
  const end = await runProcess({
    argv: [process.execPath, join(INSTALL_ROOT, 'dist', `task-${name}.js`)],
    env: Object.fromEntries(inherited) as Record<string, string>,
    input: JSON.stringify({ input }),
    signal,
    killAfterMs: KILL_AFTER_MS,
    maxOutputBytes: MAX_ANSWER_BYTES,
  });
  if (end.ending.kind === 'aborted') throw signal.reason;
  const problem = describeProblem(end);
  if (problem !== undefined) throw new Error(`the ${name} task ${problem}`);
  const answer: TaskAnswer = JSON.parse(end.stdout.toString());
  if (!('error' in answer)) return answer.value as Awaited<ReturnType<T>>;
  throw answer.exitCode === undefined ? new Error(answer.error) : new UserError(answer.error, answer.exitCode);
}

function describeProblem({ ending, outOfMemory, cut, stdout, stderr }: ProcessEnd): string | undefined {
  if (ending.kind === 'unstarted') return `could not start: ${ending.code}`;
  if (outOfMemory) return 'was killed for lack of memory';
  if (cut) return `answered with more than ${formatSize(MAX_ANSWER_BYTES)}`;
  const cause = /^(?:\w*Error|FATAL ERROR)\b.*/m.exec(stderr.toString())?.[0];
  const detail = cause === undefined ? '' : `: ${cause}`;
  if (ending.kind === 'signalled') return `was killed by ${ending.signal}${detail}`;
  if (ending.kind === 'exited' && ending.code !== 0) return `exited ${ending.code}${detail}`;
  return stdout.length === 0 ? 'ended without an answer' : undefined;
}
