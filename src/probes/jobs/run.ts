import { statSync } from 'node:fs';
import { errorCode, errorMessage, UserError } from '../../base/errors.ts';
import { SERVICE_FOLDERS } from '../../base/folders.ts';
import type { Probe } from '../../model/config.ts';
import { helperSocket, spoolFile } from '../../model/run-units.ts';
import { KeptOutput } from '../../store/output/kept-output.ts';
import { systemdIsRunning } from '../../system/systemd/scope.ts';
import { keptFolder } from '../scripts/run-script.ts';
import { execute, failureOf, outputLost, withWarning } from './execute.ts';
import { adoptThroughHelper, runThroughHelper } from './helper-client.ts';
import { accountOf } from './plan.ts';
import { scopeOf, whyNotHere } from './rights.ts';
import { userStateFolder } from './run-folders.ts';
import { type AdoptContext, type RunEnd, type SupervisedContext, wantsUnit } from './supervised.ts';

/** Makes one attempt of a probe for which `isSupervised` holds. It never rejects. */
export async function runSupervised(probe: Probe, context: SupervisedContext): Promise<RunEnd> {
  const { stateDir, runId } = context;
  const limit = 'run' in probe.source ? probe.source.keepOutputBytes : undefined;
  const kept = stateDir === undefined || limit === undefined ? undefined : new KeptOutput(stateDir, probe.name);
  const run = usesHelper(probe, context) ? runInUnit(probe, context, kept) : runHere(probe, context, kept, limit ?? 0);
  return saveOutput(await run.catch(toEnd), kept, runId);
}

/** Takes over an attempt that an earlier agent started. It starts nothing, may be repeated, and never rejects. */
export async function adoptRun(probe: string, context: AdoptContext): Promise<RunEnd> {
  const kept = context.stateDir === undefined ? undefined : new KeptOutput(context.stateDir, probe);
  return saveOutput(await adoptThroughHelper(probe, context).catch(toEnd), kept, context.runId);
}

/** The helper knows only the service's kit, and answers only the service's user. */
function usesHelper(probe: Probe, { kit, stateDir }: SupervisedContext): boolean {
  // A job that is only being tried has no agent to outlive.
  const isNeeded = stateDir === undefined ? (probe.user ?? probe.limits) !== undefined : wantsUnit(probe);
  if (!isNeeded || kit !== SERVICE_FOLDERS.kit) return false;
  return statSync(helperSocket(probe.user), { throwIfNoEntry: false })?.uid === process.getuid?.();
}

async function runInUnit(probe: Probe, context: SupervisedContext, kept: KeptOutput | undefined): Promise<RunEnd> {
  const { stateDir, runId, attempt } = context;
  if (stateDir !== undefined && probe.user === undefined) keptFolder(stateDir, probe.name);
  let problem: string | undefined;
  try {
    kept?.link(runId, spoolFile(runId, attempt, 'output'));
  } catch (error) {
    problem = errorCode(error) ?? errorMessage(error);
  }
  const end = await runThroughHelper(probe, context);
  return problem === undefined ? end : warn(end, outputLost(problem));
}

async function runHere(
  probe: Probe,
  context: SupervisedContext,
  kept: KeptOutput | undefined,
  limit: number,
): Promise<RunEnd> {
  const { stateDir, runId, attempt, kit, signal, detach } = context;
  const problem = whyNotHere(probe, kit);
  if (problem !== undefined) throw new UserError(problem);
  const account = accountOf(probe);
  const hasScope = (account ?? probe.limits) !== undefined && systemdIsRunning();

  const stop = new AbortController();
  const abort = (): void => stop.abort();
  for (const each of [signal, detach]) each?.addEventListener('abort', abort);
  if (signal.aborted || detach?.aborted) abort();
  const end = await execute(
    probe,
    { ...context, signal: stop.signal },
    {
      account,
      scope: hasScope ? scopeOf(probe, runId, attempt, []) : undefined,
      stateFolder:
        stateDir &&
        (account ? userStateFolder(`${stateDir}-runs`, probe.name, account) : keptFolder(stateDir, probe.name)),
      output: kept?.begin(runId, limit),
    },
  );
  for (const each of [signal, detach]) each?.removeEventListener('abort', abort);
  const lacksUnit = probe.timing.job && stateDir === SERVICE_FOLDERS.state && systemdIsRunning();
  return lacksUnit ? warn(end, 'it ran without the root helper, so a restart of the agent would have ended it') : end;
}

async function saveOutput(end: RunEnd, kept: KeptOutput | undefined, runId: string): Promise<RunEnd> {
  try {
    if (end.kind !== 'detached') await kept?.save(runId);
    return end;
  } catch (error) {
    return warn(end, outputLost(errorCode(error) ?? errorMessage(error)));
  }
}

function warn(end: RunEnd, message: string): RunEnd {
  return end.kind === 'ended' ? { ...end, attempt: withWarning(end.attempt, message) } : end;
}

function toEnd(error: unknown): RunEnd {
  return { kind: 'ended', attempt: failureOf(error), durationMs: 0 };
}
