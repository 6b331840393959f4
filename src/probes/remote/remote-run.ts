import { printable, shorten } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { Program, Remote } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { connectionLost } from '../../system/ssh/failure.ts';
import { runSsh } from '../../system/ssh/ssh.ts';
import type { ScriptContext } from '../scripts/run-script.ts';
import { LOGIN_BANNER_BYTES, parseOutput, REMOTE_STDERR_BYTES } from './remote-output.ts';
import { type RemoteScript, shellInput } from './remote-script.ts';
import { startFailure } from './start-failure.ts';

export interface RemoteRequest {
  program: Program;
  ssh: Remote;
  host: RemoteHost;
  context: ScriptContext;
}

/** `end` is the remote program's, as if it had run here. With `error`, it did not run or its end is unknown. */
export type RemoteRun = { end: ProcessEnd; folder: string } | { error: RunError };

/** Extra time after `kill_after`, for the remote side to clean up and reply. */
const CLEANUP_MS = 3 * SECOND;

/** Runs a script on a remote host, over one SSH connection. */
export async function runRemote(script: RemoteScript, request: RemoteRequest): Promise<RemoteRun> {
  const { program, ssh, host, context } = request;
  const { runId, attempt, timeoutMs, killAfterMs, signal, stateDir } = context;
  const mark = `${runId}-${attempt}`;
  const { end, failure } = await runSsh({
    host,
    settings: ssh,
    // Every login shell reads these two words alike, also csh and fish.
    command: 'exec sh',
    input: shellInput(script, { mark, timeoutMs, killAfterMs }),
    hangUpMs: killAfterMs + CLEANUP_MS,
    maxOutputBytes: program.maxOutputBytes + LOGIN_BANNER_BYTES,
    maxStderrBytes: REMOTE_STDERR_BYTES,
    signal,
    stateDir,
  });
  if (end === undefined) return { error: failure };
  const { folder, exit, streams } = parseOutput(end, mark, program.maxOutputBytes);
  const isAborted = end.ending.kind === 'aborted';
  if (exit?.kind === 'refused') return { error: startFailure(exit.why, exit.detail, program, host.name) };
  if (folder !== undefined) {
    if (isAborted || exit?.kind === 'exited') {
      const exited = exit?.kind === 'exited' && !isAborted ? exit : undefined;
      const ending = exited ? { kind: exited.kind, code: exited.code } : end.ending;
      const { survivors } = end;
      return { end: { ...streams, ending, outOfMemory: false, survivors, leftRunning: exited?.leftRunning }, folder };
    }
    // By now stderr may be the program's, so it must not be read as an error from ssh.
    return { error: connectionLost(host.name, 'it ended before the program did') };
  }
  if (isAborted) {
    const message = `timed out after ${formatDuration(timeoutMs)}, before ${host.name} had started anything`;
    return { error: { kind: 'timeout', message } };
  }
  return { error: failure ?? noShell(host, end) };
}

function noShell({ name }: RemoteHost, { stdout, stderr }: ProcessEnd): RunError {
  const lastLine = `${stderr}\n${stdout}`.trim().split('\n').at(-1) ?? '';
  const quoted = lastLine === '' ? '' : `: ${printable(shorten(lastLine, 300))}`;
  return { kind: 'not_executable', reason: 'no_shell', message: `the login to ${name} gives no POSIX shell${quoted}` };
}
