import { dirname, join } from 'node:path';
import { errorCode, errorMessage, UserError } from '../../base/errors.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { Program, Remote } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { saveRejectedReport } from '../rejected-reports.ts';
import { runVariables } from '../scripts/environment.ts';
import { interpretExit } from '../scripts/interpret-exit.ts';
import type { SecretMask } from '../scripts/mask.ts';
import { maskOutput, readVariables, type ScriptContext, SIDE_CHANNEL_FD } from '../scripts/run-script.ts';
import { sideChannelEnvironment } from '../scripts/side-channel.ts';
import { traceEnd, traceStart } from '../scripts/trace.ts';
import { createBundle, LIBRARY_FOLDER } from './bundle.ts';
import { fetchedFileError, fetchedFormat } from './fetched-file.ts';
import { runRemote } from './remote-run.ts';
import { fetchScript, programScript } from './remote-script.ts';

/** One attempt at a command, a script or a `fetch:` on a remote host. It never rejects. */
export async function runOverSsh(
  program: Program,
  ssh: Remote,
  host: RemoteHost,
  context: ScriptContext,
): Promise<Attempt> {
  try {
    return await (program.fetch === undefined
      ? runProgram(program, ssh, host, context)
      : fetchFile(program, program.fetch, ssh, host, context));
  } catch (error) {
    const kind =
      error instanceof UserError ? 'missing_dependency' : errorCode(error) === 'ENOENT' ? 'not_found' : 'internal';
    return failed({ kind, message: errorMessage(error) });
  }
}

async function runProgram(program: Program, ssh: Remote, host: RemoteHost, context: ScriptContext): Promise<Attempt> {
  const { own, mask } = readVariables(program);
  const bundle = createBundle(program, context.kit);
  const { PROBE_LIB: _, BASH_ENV: __, ...sideChannel } = sideChannelEnvironment(program, SIDE_CHANNEL_FD);
  const { LC_ALL, ...rest } = own;
  const env = { LC_NUMERIC: 'C', ...rest, ...(LC_ALL && { LANG: LC_ALL }), ...runVariables(context), ...sideChannel };
  if ([...Object.values(env), program.run].flat().some((text) => text.includes('\0'))) {
    return failed({ kind: 'internal', message: 'an argument or a variable holds a NUL character' });
  }
  if (context.trace) traceStart(context.trace, mask, program.run, env);
  const keptState = bundle.keepsState && context.stateDir !== undefined ? context.probe : undefined;
  const remoteRun = await runRemote(programScript(program, bundle, env, keptState), { program, ssh, host, context });
  if ('error' in remoteRun) return mask.attempt(failed(remoteRun.error));

  // Report a failing line in the local file that the user can edit, and not in the deleted remote copy.
  const localPaths: [string, string][] = [[`${remoteRun.folder}/lib`, LIBRARY_FOLDER]];
  if (bundle.script) localPaths.push([`${remoteRun.folder}/bin`, dirname(bundle.script.local)]);
  const { end } = remoteRun;
  const local = {
    ...end,
    stderr: replaced(end.stderr, localPaths),
    sideChannel: replaced(end.sideChannel, localPaths),
  };
  return read(program, maskOutput(local, mask), mask, context);
}

async function fetchFile(
  program: Program,
  path: string,
  ssh: Remote,
  host: RemoteHost,
  context: ScriptContext,
): Promise<Attempt> {
  const remoteRun = await runRemote(fetchScript(path, program), { program, ssh, host, context });
  if ('error' in remoteRun) return failed(remoteRun.error);
  const { end } = remoteRun;
  const { mask } = readVariables(program);
  if (end.ending.kind !== 'exited' || end.ending.code !== 0)
    return read({ ...program, format: 'text' }, end, mask, context);
  const problem = fetchedFileError(path, end, program.format);
  if (problem !== undefined) return failed(end.cut ? problem : saveRejected(problem, end, context));
  return read({ ...program, format: fetchedFormat(path, program.format, end.stdout) }, end, mask, context);
}

function read(program: Program, end: ProcessEnd, mask: SecretMask, context: ScriptContext): Attempt {
  const interpretation = interpretExit(program, end, context.timeoutMs, undefined);
  if (context.trace) traceEnd(context.trace, mask, end, interpretation);
  for (const { level, message } of interpretation.logs) context.onLog(level, mask.text(message));
  const { attempt, format } = interpretation;
  const isReport = format === 'lshw' || program.fetch !== undefined;
  if (isReport && attempt.kind === 'failed' && attempt.error.kind === 'bad_output') {
    attempt.error = saveRejected(attempt.error, end, context);
  }
  return mask.attempt(attempt);
}

/** Each host has a folder of its own, so that one host's bad reports do not push another's out. */
function saveRejected(error: RunError, { stdout }: ProcessEnd, { stateDir, probe, host }: ScriptContext): RunError {
  const folder = (): string | undefined =>
    stateDir && join(stateDir, 'probes', encodeURIComponent(probe), 'hosts', host);
  return saveRejectedReport(error, stdout, folder, Date.now());
}

function replaced(bytes: Buffer, localPaths: [string, string][]): Buffer {
  const raw = (text: string): string => Buffer.from(text).toString('latin1');
  const text = localPaths.reduce(
    (all, [from, to]) => all.replaceAll(raw(from), () => raw(to)),
    bytes.toString('latin1'),
  );
  return Buffer.from(text, 'latin1');
}
