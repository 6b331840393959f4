import { withDeadline } from '../../base/deadline.ts';
import { errorMessage, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { formatDuration } from '../../base/text/quantity.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import { NEVER_MS, type Probe, type Program } from '../../model/config.ts';
import type { LiveOutput } from '../../store/output/live-output.ts';
import { type Account, withRightsOf } from '../../system/host/accounts.ts';
import type { TaskAnswer } from '../../system/process/serve-task.ts';
import type { Scope } from '../../system/systemd/scope.ts';
import { elapsedMs } from '../runner/retry.ts';
import { scriptEnvironment } from '../scripts/environment.ts';
import { interpretExit } from '../scripts/interpret-exit.ts';
import { maskOutput, SIDE_CHANNEL_FD } from '../scripts/run-script.ts';
import { sideChannelEnvironment } from '../scripts/side-channel.ts';
import { missingDependency, type SearchPath } from '../scripts/start-failure.ts';
import { traceEnd, traceStart } from '../scripts/trace.ts';
import type { BuiltinRun } from './builtin.task.ts';
import { type Plan, planRun } from './plan.ts';
import { RunFolders } from './run-folders.ts';
import { StreamMask } from './stream-mask.ts';
import { type SupervisedEnd, supervise } from './supervise.ts';
import type { RunEnd, SupervisedContext } from './supervised.ts';
import { Refusal } from './trust.ts';

/** Where and as whom an attempt runs. */
export interface Placement {
  /** Present when root starts the run, for the user of `user:` or else for the agent's. */
  account?: Account;
  scope?: Scope;
  /** PROBE_STATE_DIR. Without it, the run gets one that is thrown away. */
  stateFolder?: string;
  output?: LiveOutput;
}

type Interruption = Extract<RunEnd, { kind: 'interrupted' }>;

const STOPPED: Interruption = { kind: 'interrupted', reason: 'it was stopped' };
const SIGNALLED: Interruption = {
  kind: 'interrupted',
  reason: 'its processes were signalled from outside, as by systemctl kill, so it may not have finished',
};
const TAIL_BYTES = 4 * 1024;
const MAX_BUILTIN_ANSWER_BYTES = 64 * 1024 * 1024;
/** A built-in keeps its own deadline, and its process needs time to start and to answer. */
const BUILTIN_GRACE_MS = 15_000;

/** Makes one attempt under this process, which is the agent or the root helper. It never rejects. */
export async function execute(probe: Probe, context: SupervisedContext, placement: Placement): Promise<RunEnd> {
  const began = performance.now();
  const folders = new RunFolders(placement.account, context.stateDir);
  const graceMs = probe.source.kind === 'builtin' ? BUILTIN_GRACE_MS : 0;
  const timeoutMs = probe.timeoutMs >= NEVER_MS ? Number.POSITIVE_INFINITY : probe.timeoutMs + graceMs;
  const attempt = await withDeadline(timeoutMs, context.signal, (signal) =>
    makeAttempt(probe, context, placement, folders, signal),
  ).catch(failureOf);
  const durationMs = elapsedMs(began);
  placement.output?.close();
  await folders.remove();
  if (attempt.kind === 'interrupted') return { ...attempt };
  const problem = placement.output?.problem;
  return { kind: 'ended', attempt: problem ? withWarning(attempt, outputLost(problem)) : attempt, durationMs };
}

/** The attempt for a run that could not be started. */
export function failureOf(error: unknown): Attempt {
  const kind =
    error instanceof Refusal ? 'not_executable' : error instanceof UserError ? 'missing_dependency' : 'internal';
  return failed({ kind, message: errorMessage(error) });
}

export function outputLost(problem: string): string {
  return `its output could not be kept (${problem})`;
}

export function withWarning(attempt: Attempt, message: string): Attempt {
  if (attempt.kind === 'skipped') return attempt;
  const warnings = [...(attempt.reading?.warnings ?? []), { message }];
  return { ...attempt, reading: { ...attempt.reading, warnings } };
}

/** `context.signal` interrupts it. `signal` also aborts at the timeout. */
async function makeAttempt(
  probe: Probe,
  context: SupervisedContext,
  { account, scope, stateFolder, output }: Placement,
  folders: RunFolders,
  signal: AbortSignal,
): Promise<Attempt | Interruption> {
  if (signal.aborted) return STOPPED;
  const program = 'run' in probe.source ? probe.source : undefined;
  const plan = planRun(probe, context.kit, account);
  const { argv, cwd, mask } = plan;
  const env: Record<string, string> = {
    ...scriptEnvironment(plan.inherited, plan.own, context, {
      temporary: folders.make(),
      state: stateFolder ?? folders.make(),
    }),
    ...(program && sideChannelEnvironment(program, SIDE_CHANNEL_FD)),
    PWD: cwd,
  };
  const search = { path: env.PATH, cwd };
  const missing = missingDependency(program?.requires ?? [], search);
  if (missing !== undefined) return failed(missing);
  if (context.trace) traceStart(context.trace, mask, argv, env);

  const masks = { stdout: new StreamMask(mask.forms), stderr: new StreamMask(mask.forms) };
  const mergeOutput = program?.keepOutputBytes !== undefined && program.format === 'text';
  const tail = Buffer.alloc(TAIL_BYTES);
  let printed = 0;
  const keep = (bytes: Buffer): void => {
    output?.write(bytes);
    printed += bytes.length;
    if (!mergeOutput) return;
    const count = Math.min(bytes.length, TAIL_BYTES);
    bytes.copy(tail.copyWithin(0, count), TAIL_BYTES - count, bytes.length - count);
  };
  const builtinRun: BuiltinRun = { probe, host: context.host, kit: context.kit, stateFolder };
  const end = await supervise({
    argv,
    env,
    cwd,
    input: program ? undefined : JSON.stringify({ input: builtinRun }),
    nice: program?.nice,
    become: account && { uid: account.uid, gid: account.gid, inSandbox: probe.user === undefined },
    scope,
    mergeOutput,
    isJob: probe.timing.job === true,
    onOutput: (stream, bytes) => (output || mergeOutput ? keep(masks[stream].push(bytes)) : undefined),
    maxOutputBytes: program?.maxOutputBytes ?? MAX_BUILTIN_ANSWER_BYTES,
    killAfterMs: probe.killAfterMs,
    signal,
    stateDir: context.stateDir,
  });
  for (const each of Object.values(masks)) keep(each.end());

  if (context.signal.aborted && (end.ending.kind === 'aborted' || end.leftRunning)) return STOPPED;
  if (!end.started && end.ending.kind !== 'aborted') return notStarted(end, plan);
  if (program === undefined) return builtinAnswer(end, probe);
  // The message of a text result is only the start of the output, and the rest is kept.
  const stderr = tail.subarray(Math.max(0, TAIL_BYTES - printed));
  const merged = mergeOutput && { stderr, stderrCut: printed > TAIL_BYTES, cut: false };
  const masked = { ...end, ...maskOutput(end, mask), ...merged };
  // What the run reported can name files to quote from, so root reads it with the run's own rights.
  const attempt = withRightsOf(account, () => interpret(program, masked, search, plan, context));
  return end.signalledFromOutside && attempt.kind !== 'failed' ? SIGNALLED : attempt;
}

function interpret(
  program: Program,
  end: SupervisedEnd,
  search: SearchPath,
  { mask }: Plan,
  { timeoutMs, trace, onLog }: SupervisedContext,
): Attempt {
  const interpretation = interpretExit(program, end, timeoutMs, search);
  if (trace) traceEnd(trace, mask, end, interpretation);
  for (const { level, message } of interpretation.logs) onLog(level, mask.text(message));
  return mask.attempt(interpretation.attempt);
}

function notStarted({ stderr, outOfMemory }: SupervisedEnd, { mask }: Plan): Attempt {
  if (outOfMemory) return failed({ kind: 'out_of_memory', message: 'killed for lack of memory as it started' });
  const reason = printable(mask.text(stderr.toString().trim())) || 'it was ended as it started';
  return failed({
    kind: reason.startsWith('cannot enter') ? 'not_found' : 'internal',
    message: `cannot start: ${reason}`,
  });
}

function builtinAnswer({ ending, stdout, stderr, cut, outOfMemory }: SupervisedEnd, { timeoutMs }: Probe): Attempt {
  if (ending.kind === 'aborted')
    return failed({ kind: 'timeout', message: `timed out after ${formatDuration(timeoutMs)}` });
  if (outOfMemory) return failed({ kind: 'out_of_memory', message: 'killed for lack of memory' });
  if (ending.kind !== 'exited' || ending.code !== 0 || cut || stdout.length === 0) {
    return failed({ kind: 'internal', message: "the built-in's process gave no answer", stderr: stderr.toString() });
  }
  const answer: TaskAnswer = JSON.parse(stdout.toString());
  return 'error' in answer ? failed({ kind: 'internal', message: answer.error }) : (answer.value as Attempt);
}
