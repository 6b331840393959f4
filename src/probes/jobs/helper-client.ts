import { readFile, rm } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import { errorCode, errorMessage } from '../../base/errors.ts';
import { formatDuration, MINUTE } from '../../base/text/quantity.ts';
import { failed } from '../../model/attempt.ts';
import { NEVER_MS, type Probe } from '../../model/config.ts';
import { helperSocket, jobSocket, spoolFile } from '../../model/run-units.ts';
import { type HelperMessage, readLines } from './helper-protocol.ts';
import type { AdoptContext, RunEnd, SupervisedContext } from './supervised.ts';

type Ready = Extract<HelperMessage, { kind: 'ready' }>;

/** The time that the helper has to load the kit, and to answer after a probe's own timeout. */
const ANSWER_MS = 2 * MINUTE;
const MAX_MESSAGE_LENGTH = 256 * 1024 * 1024;
const SEE_JOURNAL = `see: journalctl -t probe-agent-helper`;

/** Asks the root helper for one attempt, and waits for its end. */
export async function runThroughHelper(probe: Probe, context: SupervisedContext): Promise<RunEnd> {
  const { runId, attempt, stateDir } = context;
  const outlivesAgent = probe.timing.job === true && stateDir !== undefined;
  const path = helperSocket(probe.user);
  let problem: string | undefined;
  let hasStarted = false;
  const socket = connect(path).on('error', (error) => {
    problem ??= `cannot reach the root helper at ${path} (${errorCode(error) ?? errorMessage(error)})`;
  });
  socket.setTimeout(ANSWER_MS, () => {
    problem = `the root helper did not answer for ${formatDuration(socket.timeout ?? 0)}; ${SEE_JOURNAL}`;
    socket.destroy();
  });
  socket.write(`${probe.name} ${runId} ${attempt}\n`);
  const end = await follow(socket, context, outlivesAgent, (ready) => {
    problem = mismatch(probe, context.host, ready);
    if (problem !== undefined || context.signal.aborted) return false;
    const isUnbounded = outlivesAgent || probe.timeoutMs >= NEVER_MS;
    socket.setTimeout(isUnbounded ? 0 : probe.timeoutMs + probe.killAfterMs + ANSWER_MS);
    socket.write(stateDir === undefined ? 'try\n' : 'start\n');
    hasStarted = true;
    return true;
  });
  if (end !== undefined) return end;
  if (hasStarted && outlivesAgent) return storedEnd(context, 'its helper was ended');
  if (context.signal.aborted || context.detach?.aborted) return { kind: 'interrupted', reason: 'it was stopped' };
  const message = problem ?? `the root helper ended without an answer; ${SEE_JOURNAL}`;
  return { kind: 'ended', attempt: failed({ kind: 'internal', message }), durationMs: 0 };
}

/** Follows a job that an earlier agent started, or finds out how it ended. */
export async function adoptThroughHelper(probe: string, context: AdoptContext): Promise<RunEnd> {
  // No socket, or a dead one, means that the job is not running.
  const socket = connect(jobSocket(probe)).on('error', () => {});
  const isOurs = ({ runId, attempt }: Ready): boolean => runId === context.runId && attempt === context.attempt;
  const end = await follow(socket, context, true, isOurs);
  return end ?? storedEnd(context, 'it was cut off while the agent was not running');
}

/** Root runs what its own reading of the kit says. That must not be another probe than the agent means. */
function mismatch(probe: Probe, host: string, ready: Ready): string | undefined {
  if (ready.host !== host) {
    return `the root helper reads the kit for ${ready.host}, and this run is for ${host}; use "hostname:" in place of --host`;
  }
  if (ready.source !== undefined && JSON.stringify(ready.source) !== JSON.stringify(probe.source)) {
    return 'root does not find this service where the agent did, or has not seen it run; start it, or copy its line from "probe-agent discover" into the kit';
  }
  const definition = ({ source, user, group }: Probe): string => JSON.stringify([source, user, group]);
  if (ready.lastGood === undefined || definition(ready.lastGood) === definition(probe)) return undefined;
  return 'the kit has an error, and root has not loaded this version of the probe before; run "probe-agent check"';
}

/** Undefined if the connection ends without a result, or `accept` turns the helper down. */
async function follow(
  socket: Socket,
  { signal, detach, onLog, trace }: AdoptContext & Pick<SupervisedContext, 'trace'>,
  outlivesAgent: boolean,
  accept: (ready: Ready) => boolean,
): Promise<RunEnd | undefined> {
  let isAccepted = false;
  let isDetached = false;
  const react = (): void => {
    if (signal.aborted || (detach?.aborted && !outlivesAgent)) {
      if (isAccepted) socket.write('stop\n');
      else if (!outlivesAgent) socket.destroy();
    } else if (detach?.aborted && isAccepted) {
      // A job that was about to start is started first, so that a restart of the agent does not lose it.
      isDetached = true;
      socket.write('\n', () => socket.destroy());
    }
  };
  for (const each of [signal, detach]) each?.addEventListener('abort', react);
  try {
    react();
    for await (const line of readLines(socket, MAX_MESSAGE_LENGTH)) {
      const message: HelperMessage = JSON.parse(line);
      if (message.kind === 'end') return message.end;
      if (message.kind === 'log') onLog(message.level, message.message);
      else if (message.kind === 'trace') trace?.(message.section, message.text);
      else if (message.kind === 'ready') {
        isAccepted = accept(message);
        if (!isAccepted) return undefined;
        react();
      }
    }
    return isDetached ? { kind: 'detached' } : undefined;
  } finally {
    for (const each of [signal, detach]) each?.removeEventListener('abort', react);
    socket.destroy();
  }
}

/** The result that a job's helper left. Without one, nothing shows that the job finished. */
async function storedEnd({ runId, attempt }: AdoptContext, reason: string): Promise<RunEnd> {
  const file = spoolFile(runId, attempt, 'result');
  try {
    const stored: HelperMessage = JSON.parse(await readFile(file, 'utf8'));
    if (stored.kind === 'end') return stored.end;
  } catch (error) {
    if (error instanceof SyntaxError) await rm(file).catch(() => {});
  }
  return { kind: 'interrupted', reason };
}
