import { dirname, join } from 'node:path';
import { errorCode, errorMessage, UserError } from '../../base/errors.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { Program } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { saveRejected } from '../rejected-reports.ts';
import { runVariables } from '../scripts/environment.ts';
import { interpretExit } from '../scripts/interpret-exit.ts';
import type { SecretMask } from '../scripts/mask.ts';
import { maskOutput, readVariables, type ScriptContext, SIDE_CHANNEL_FD } from '../scripts/run-script.ts';
import { sideChannelEnvironment } from '../scripts/side-channel.ts';
import { traceEnd, traceStart } from '../scripts/trace.ts';
import { createBundle, LIBRARY_FOLDER } from './bundle.ts';
import { fetchedFileError, fetchedFormat } from './fetched-file.ts';
import { type RemoteRequest, runRemote } from './remote-run.ts';
import { fetchScript, programScript } from './remote-script.ts';

/** One attempt at a command, a script or a `fetch:` on a remote host. It never rejects. */
export async function runOverSsh(request: RemoteRequest): Promise<Attempt> {
  const { fetch } = request.program;
  try {
    return await (fetch === undefined ? runProgram(request) : fetchFile(fetch, request));
  } catch (error) {
    const kind =
      error instanceof UserError ? 'missing_dependency' : errorCode(error) === 'ENOENT' ? 'not_found' : 'internal';
    return failed({ kind, message: errorMessage(error) });
  }
}

async function runProgram(request: RemoteRequest): Promise<Attempt> {
  const { program, context } = request;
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
  const remoteRun = await runRemote(programScript(program, bundle, env, keptState), request);
  if ('error' in remoteRun) return mask.attempt(failed(remoteRun.error));

  // Report a failing line in the local file that the user can edit, and not in the deleted remote copy.
  const paths: [string, string][] = [[`${remoteRun.folder}/lib`, LIBRARY_FOLDER]];
  if (bundle.script) paths.push([`${remoteRun.folder}/bin`, dirname(bundle.script.local)]);
  const { end } = remoteRun;
  const local = { ...end, stderr: replaced(end.stderr, paths), sideChannel: replaced(end.sideChannel, paths) };
  return read(program, maskOutput(local, mask), mask, context);
}

async function fetchFile(path: string, request: RemoteRequest): Promise<Attempt> {
  const { program, context } = request;
  const remoteRun = await runRemote(fetchScript(path, program), request);
  if ('error' in remoteRun) return failed(remoteRun.error);
  const { end } = remoteRun;
  const { mask } = readVariables(program);
  if (end.ending.kind !== 'exited' || end.ending.code !== 0)
    return read({ ...program, format: 'text' }, end, mask, context);
  const problem = fetchedFileError(path, end, program.format);
  if (problem !== undefined) return failed(end.cut ? problem : saveForHost(problem, end, context));
  return read({ ...program, format: fetchedFormat(path, program.format, end.stdout) }, end, mask, context);
}

function read(program: Program, end: ProcessEnd, mask: SecretMask, context: ScriptContext): Attempt {
  const interpretation = interpretExit(program, end, context.timeoutMs);
  if (context.trace) traceEnd(context.trace, mask, end, interpretation);
  for (const { level, message } of interpretation.logs) context.onLog(level, mask.text(message));
  const { attempt, format } = interpretation;
  const isReport = format === 'lshw' || program.fetch !== undefined;
  if (isReport && attempt.kind === 'failed' && attempt.error.kind === 'bad_output') {
    attempt.error = saveForHost(attempt.error, end, context);
  }
  return mask.attempt(attempt);
}

/** Each host has a folder of its own, so that one host's bad reports do not push another's out. */
function saveForHost(error: RunError, { stdout }: ProcessEnd, { stateDir, probe, host }: ScriptContext): RunError {
  const folder = (): string | undefined =>
    stateDir && join(stateDir, 'probes', encodeURIComponent(probe), 'hosts', host);
  return saveRejected(error, stdout, folder, Date.now());
}

function replaced(bytes: Buffer, paths: [string, string][]): Buffer {
  const raw = (text: string): string => Buffer.from(text).toString('latin1');
  const text = paths.reduce((all, [from, to]) => all.replaceAll(raw(from), () => raw(to)), bytes.toString('latin1'));
  return Buffer.from(text, 'latin1');
}
