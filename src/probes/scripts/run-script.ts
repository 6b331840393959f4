import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorMessage, UserError } from '../../base/errors.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { LogLevel, Program } from '../../model/config.ts';
import { HungMountError, hasMountsThatCanHang } from '../../system/host/hung-paths.ts';
import { type ProcessEnd, runProcess } from '../../system/process/process.ts';
import { ReusableFolder } from '../../system/process/reusable-folder.ts';
import { readSecret } from '../../system/secret.ts';
import { saveRejected } from '../rejected-reports.ts';
import { type Environment, inheritedVariables, type RunFacts, scriptEnvironment } from './environment.ts';
import { interpretExit } from './interpret-exit.ts';
import { SecretMask } from './mask.ts';
import { moduleCommand } from './module.ts';
import { inForeground } from './shell-line.ts';
import { sideChannelEnvironment } from './side-channel.ts';
import { missingDependency, throwIfProgramHung } from './start-failure.ts';
import { type Trace, traceEnd, traceStart } from './trace.ts';

export interface ScriptContext extends RunFacts {
  /** The agent's state folder. Without it, as under `once`, the script's own is thrown away afterwards. */
  stateDir?: string;
  /** Only for the message: the caller keeps the deadline, by aborting `signal`. */
  timeoutMs: number;
  killAfterMs: number;
  signal: AbortSignal;
  onLog(level: LogLevel, message: string): void;
  trace?: Trace;
  /** Whether other runs wait for this one's slot. */
  areRunsQueued?(): boolean;
}

/** Above the numbers that scripts pick for themselves, and below bash's own 255. */
export const SIDE_CHANNEL_FD = 197;
const SYSTEM_FOLDER = /^\/(usr|s?bin|lib|etc)\//;

let inherited: Environment | undefined;

/** Starts a command or script on this host, for one attempt. It never rejects, and leaves no process or folder. */
export async function runScript(program: Program, context: ScriptContext): Promise<Attempt> {
  const made: ReusableFolder[] = [];
  const areRunsQueued = (): boolean => context.areRunsQueued?.() ?? false;
  let isClean = false;
  try {
    const result = await attempt(program, context, () => {
      const folder = ReusableFolder.take(context.stateDir, areRunsQueued());
      made.push(folder);
      return folder.path;
    });
    // A process that could not be ended is a warning, and may still be in the folder.
    isClean = result.kind === 'read' && result.reading.warnings === undefined;
    return result;
  } catch (error) {
    if (error instanceof HungMountError) return failed({ kind: 'unreachable', message: error.message });
    // Only a secret's file gives a UserError.
    const kind = error instanceof UserError ? 'missing_dependency' : 'internal';
    return failed({ kind, message: errorMessage(error) });
  } finally {
    for (const folder of made) await folder.release(isClean && areRunsQueued());
  }
}

async function attempt(program: Program, context: ScriptContext, makeFolder: () => string): Promise<Attempt> {
  const { kit, stateDir, trace } = context;
  const { own, mask } = readVariables(program);
  inherited ??= inheritedVariables(process.env);
  const search = { path: own.PATH ?? inherited.PATH, cwd: kit };
  const missing = missingDependency(program.requires, search);
  if (missing !== undefined) return failed(missing);
  if (hasMountsThatCanHang()) throwIfProgramHung(program.run, search);

  const state = stateDir === undefined ? makeFolder() : keptFolder(stateDir, context.probe);
  const env = scriptEnvironment(inherited, own, context, { temporary: makeFolder(), state });
  Object.assign(env, sideChannelEnvironment(program, SIDE_CHANNEL_FD));
  if (trace) traceStart(trace, mask, program.run, env);
  const raw = await runProcess({
    argv: program.isModule ? moduleCommand(program.run) : commandLine(inForeground(program.run), kit),
    env,
    cwd: kit,
    stateDir,
    sideChannel: SIDE_CHANNEL_FD,
    signal: context.signal,
    killAfterMs: context.killAfterMs,
    backgroundMs: context.killAfterMs,
    maxOutputBytes: program.maxOutputBytes,
  });
  const end = maskOutput(raw, mask);
  const interpretation = interpretExit(program, end, context.timeoutMs, search);
  if (trace) traceEnd(trace, mask, end, interpretation);
  for (const { level, message } of interpretation.logs) context.onLog(level, mask.text(message));
  const { attempt: result, format } = interpretation;
  if (format === 'lshw' && result.kind === 'failed' && result.error.kind === 'bad_output') {
    result.error = saveRejected(result.error, end.stdout, () => stateDir && state, Date.now());
  }
  return mask.attempt(result);
}

export function readVariables({ env }: Program): { own: Environment; mask: SecretMask } {
  const values = Object.entries(env).map(([name, secret]): [string, string] => [name, readSecret(secret)]);
  const secrets = values.filter(([name]) => typeof env[name] !== 'string').map(([, value]) => value);
  return { own: Object.fromEntries(values), mask: new SecretMask(secrets) };
}

export function keptFolder(stateDir: string, probe: string): string {
  const folder = join(stateDir, 'probes', encodeURIComponent(probe));
  try {
    if (!existsSync(folder)) mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch {
    // Most scripts keep nothing, and a full or read-only state disk must not stop those.
  }
  return folder;
}

function commandLine(run: string | string[], kit: string): string[] {
  if (typeof run === 'string') return ['/bin/sh', '-c', run];
  const [file = ''] = run;
  // Starting a program blocks until its file is open. If it may be on a hung mount, let a shell do the waiting.
  const isElsewhere = file.startsWith('/') && !file.startsWith(`${kit}/`) && !SYSTEM_FOLDER.test(file);
  return isElsewhere ? ['/bin/sh', '-c', 'exec "$@"', 'sh', ...run] : run;
}

export function maskOutput(end: ProcessEnd, mask: SecretMask): ProcessEnd {
  if (mask.forms.length === 0) return end;
  return {
    ...end,
    stdout: mask.bytes(end.stdout, end.cut ? 'end' : undefined),
    stderr: mask.bytes(end.stderr, end.stderrCut ? 'start' : undefined),
    sideChannel: mask.records(end.sideChannel),
  };
}
