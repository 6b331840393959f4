import { dirname, join } from 'node:path';
import { errorCode, errorMessage, UserError } from '../../base/errors.ts';
import type { Attempt } from '../../model/attempt.ts';
import type { Program, Remote } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { saveRejectedReport } from '../rejected-reports.ts';
import { runVariables } from '../scripts/environment.ts';
import { interpretExit } from '../scripts/interpret-exit.ts';
import type { SecretMask } from '../scripts/mask.ts';
import { maskOutput, readVariables, type ScriptContext } from '../scripts/run-script.ts';
import { sideChannelEnvironment } from '../scripts/side-channel.ts';
import { traceEnd, traceStart } from '../scripts/trace.ts';
import { createBundle, LIBRARY_FOLDER } from './bundle.ts';
import { fetchedFileError, fetchedFormat } from './fetched-file.ts';
import { runRemote } from './remote-run.ts';
import { fetchScript, programScript, SIDE_CHANNEL_FD } from './remote-script.ts';

/** One attempt at a command, a script or a `fetch:` on a remote host. It never rejects. */
export async function runOverSsh(
  program: Program,
  ssh: Remote,
  host: RemoteHost,
  context: ScriptContext,
): Promise<Attempt> {
  try {
    return await (program.fetch === undefined
      ? runThere(program, ssh, host, context)
      : fetchFile(program, program.fetch, ssh, host, context));
  } catch (error) {
    const kind =
      error instanceof UserError ? 'missing_dependency' : errorCode(error) === 'ENOENT' ? 'not_found' : 'internal';
    return failed({ kind, message: errorMessage(error) });
  }
}

async function runThere(program: Program, ssh: Remote, host: RemoteHost, context: ScriptContext): Promise<Attempt> {
  const { own, mask } = readVariables(program);
  const luggage = createBundle(program, context.kit);
  const { PROBE_LIB: _, BASH_ENV: __, ...sideChannel } = sideChannelEnvironment(program, SIDE_CHANNEL_FD);
  const { LC_ALL, ...rest } = own;
  const env = { LC_NUMERIC: 'C', ...rest, ...(LC_ALL && { LANG: LC_ALL }), ...runVariables(context), ...sideChannel };
  if ([...Object.values(env), program.run].flat().some((text) => text.includes('\0'))) {
    return failed({ kind: 'internal', message: 'an argument or a variable holds a NUL character' });
  }
  if (context.trace) traceStart(context.trace, mask, program.run, env);
  const keptState = luggage.keepsState && context.stateDir !== undefined ? context.probe : undefined;
  const visited = await runRemote(programScript(program, luggage, env, keptState), { program, ssh, host, context });
  if ('error' in visited) return mask.attempt(failed(visited.error));

  // A failing line is shown in the file that the user can edit, and not in a copy that is gone.
  const moves: [string, string][] = [[`${visited.folder}/lib`, LIBRARY_FOLDER]];
  if (luggage.script) moves.push([`${visited.folder}/bin`, dirname(luggage.script.local)]);
  const { end } = visited;
  const local = { ...end, stderr: replaced(end.stderr, moves), sideChannel: replaced(end.sideChannel, moves) };
  return read(program, maskOutput(local, mask), mask, context);
}

async function fetchFile(
  program: Program,
  path: string,
  ssh: Remote,
  host: RemoteHost,
  context: ScriptContext,
): Promise<Attempt> {
  const visited = await runRemote(fetchScript(path, program), { program, ssh, host, context });
  if ('error' in visited) return failed(visited.error);
  const { end } = visited;
  const { mask } = readVariables(program);
  if (end.ending.kind !== 'exited' || end.ending.code !== 0)
    return read({ ...program, format: 'text' }, end, mask, context);
  const flaw = fetchedFileError(path, end, program.format);
  if (flaw !== undefined) return failed(end.cut ? flaw : setAside(flaw, end, context));
  return read({ ...program, format: fetchedFormat(path, program.format, end.stdout) }, end, mask, context);
}

function read(program: Program, end: ProcessEnd, mask: SecretMask, context: ScriptContext): Attempt {
  const interpretation = interpretExit(program, end, context.timeoutMs, undefined);
  if (context.trace) traceEnd(context.trace, mask, end, interpretation);
  for (const { level, message } of interpretation.logs) context.onLog(level, mask.text(message));
  const { attempt, format } = interpretation;
  const isReport = format === 'lshw' || program.fetch !== undefined;
  if (isReport && attempt.kind === 'failed' && attempt.error.kind === 'bad_output') {
    attempt.error = setAside(attempt.error, end, context);
  }
  return mask.attempt(attempt);
}

/** Each host has a folder of its own, so that one host's bad reports do not push another's out. */
function setAside(error: RunError, { stdout }: ProcessEnd, { stateDir, probe, host }: ScriptContext): RunError {
  const folder = (): string | undefined =>
    stateDir && join(stateDir, 'probes', encodeURIComponent(probe), 'hosts', host);
  return saveRejectedReport(error, stdout, folder, Date.now());
}

function replaced(bytes: Buffer, moves: [string, string][]): Buffer {
  const raw = (text: string): string => Buffer.from(text).toString('latin1');
  const text = moves.reduce((all, [from, to]) => all.replaceAll(raw(from), () => raw(to)), bytes.toString('latin1'));
  return Buffer.from(text, 'latin1');
}

function failed(error: RunError): Attempt {
  return { kind: 'failed', error };
}
