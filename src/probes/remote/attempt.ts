import { dirname, join } from 'node:path';
import { errorCode, errorMessage, UserError } from '../../base/errors.ts';
import type { Attempt } from '../../model/attempt.ts';
import type { Program, Remote } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { keepAside } from '../keep-aside.ts';
import { type AttemptSetting, masked, readVariables } from '../scripts/attempt.ts';
import { conclude } from '../scripts/conclude.ts';
import { runVariables } from '../scripts/environment.ts';
import type { SecretMask } from '../scripts/mask.ts';
import { sideChannelEnvironment } from '../scripts/side-channel.ts';
import { traceEnd, traceStart } from '../scripts/trace.ts';
import { LIBRARY_FOLDER, pack } from './bundle.ts';
import { fetchedFlaw, fetchedFormat } from './fetched.ts';
import { visit } from './remote-run.ts';
import { fetchJob, programJob, SIDE_CHANNEL_FD } from './remote-script.ts';

/** One attempt at a command, a script or a `fetch:` on a remote host. It never rejects. */
export async function attemptRemote(
  program: Program,
  ssh: Remote,
  host: RemoteHost,
  setting: AttemptSetting,
): Promise<Attempt> {
  try {
    return await (program.fetch === undefined
      ? runThere(program, ssh, host, setting)
      : fetchFile(program, program.fetch, ssh, host, setting));
  } catch (error) {
    const kind =
      error instanceof UserError ? 'missing_dependency' : errorCode(error) === 'ENOENT' ? 'not_found' : 'internal';
    return failed({ kind, message: errorMessage(error) });
  }
}

async function runThere(program: Program, ssh: Remote, host: RemoteHost, setting: AttemptSetting): Promise<Attempt> {
  const { own, mask } = readVariables(program);
  const luggage = pack(program, setting.kit);
  const { PROBE_LIB: _, BASH_ENV: __, ...sideChannel } = sideChannelEnvironment(program, SIDE_CHANNEL_FD);
  const { LC_ALL, ...rest } = own;
  const env = { LC_NUMERIC: 'C', ...rest, ...(LC_ALL && { LANG: LC_ALL }), ...runVariables(setting), ...sideChannel };
  if ([...Object.values(env), program.run].flat().some((text) => text.includes('\0'))) {
    return failed({ kind: 'internal', message: 'an argument or a variable holds a NUL character' });
  }
  if (setting.trace) traceStart(setting.trace, mask, program.run, env);
  const keptState = luggage.keepsState && setting.stateDir !== undefined ? setting.probe : undefined;
  const visited = await visit(programJob(program, luggage, env, keptState), { program, ssh, host, setting });
  if ('error' in visited) return mask.attempt(failed(visited.error));

  // A failing line is shown in the file that the user can edit, and not in a copy that is gone.
  const moves: [string, string][] = [[`${visited.folder}/lib`, LIBRARY_FOLDER]];
  if (luggage.script) moves.push([`${visited.folder}/bin`, dirname(luggage.script.local)]);
  const { end } = visited;
  const local = { ...end, stderr: replaced(end.stderr, moves), sideChannel: replaced(end.sideChannel, moves) };
  return read(program, masked(local, mask), mask, setting);
}

async function fetchFile(
  program: Program,
  path: string,
  ssh: Remote,
  host: RemoteHost,
  setting: AttemptSetting,
): Promise<Attempt> {
  const visited = await visit(fetchJob(path, program), { program, ssh, host, setting });
  if ('error' in visited) return failed(visited.error);
  const { end } = visited;
  const { mask } = readVariables(program);
  if (end.ending.kind !== 'exited' || end.ending.code !== 0)
    return read({ ...program, format: 'text' }, end, mask, setting);
  const flaw = fetchedFlaw(path, end, program.format);
  if (flaw !== undefined) return failed(end.cut ? flaw : setAside(flaw, end, setting));
  return read({ ...program, format: fetchedFormat(path, program.format, end.stdout) }, end, mask, setting);
}

function read(program: Program, end: ProcessEnd, mask: SecretMask, setting: AttemptSetting): Attempt {
  const conclusion = conclude(program, end, setting.timeoutMs, undefined);
  if (setting.trace) traceEnd(setting.trace, mask, end, conclusion);
  for (const { level, message } of conclusion.logs) setting.onLog(level, mask.text(message));
  const { attempt, format } = conclusion;
  const isReport = format === 'lshw' || program.fetch !== undefined;
  if (isReport && attempt.kind === 'failed' && attempt.error.kind === 'bad_output') {
    attempt.error = setAside(attempt.error, end, setting);
  }
  return mask.attempt(attempt);
}

/** Each host has a folder of its own, so that one host's bad reports do not push another's out. */
function setAside(error: RunError, { stdout }: ProcessEnd, { stateDir, probe, host }: AttemptSetting): RunError {
  const folder = (): string | undefined =>
    stateDir && join(stateDir, 'probes', encodeURIComponent(probe), 'hosts', host);
  return keepAside(error, stdout, folder, Date.now());
}

function replaced(bytes: Buffer, moves: [string, string][]): Buffer {
  const raw = (text: string): string => Buffer.from(text).toString('latin1');
  const text = moves.reduce((all, [from, to]) => all.replaceAll(raw(from), () => raw(to)), bytes.toString('latin1'));
  return Buffer.from(text, 'latin1');
}

function failed(error: RunError): Attempt {
  return { kind: 'failed', error };
}
